import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../pipeline/stage.ts'
import { utf8 } from '../text/java-text.ts'
import { bucketOf, type HashVariant, murmur3, SPARK_SEED } from '../text/murmur3.ts'
import { type CounterParams, TermCounter } from './term-counter.ts'

export interface HashingParams extends CounterParams {
  numFeatures: number
  hashVariant: HashVariant
}

const PARAMS: ParamTable<HashingParams> = {
  ...COLUMN_PARAMS,
  numFeatures: param.integer('the number of buckets', 2 ** 18, 1),
  binary: param.flag('whether a bucket counts once, however many tokens fall in it', false),
  hashVariant: param.choice("murmur3 as in Spark 3 and later, or Spark 2's", ['standard', 'spark2']),
}

/** Counts tokens in buckets chosen by their hash, exactly as Spark does. */
export class HashingTF extends TermCounter<HashingParams> {
  constructor(given: Given<HashingParams, keyof ColumnParams>) {
    super('HashingTF', PARAMS, given)
  }

  get size(): number {
    return this.params.numFeatures
  }

  indexOf(token: string): number {
    const bytes = utf8(token)
    const { hashVariant, numFeatures } = this.params
    return bucketOf(murmur3(bytes, 0, bytes.length, SPARK_SEED, hashVariant), numFeatures)
  }
}
