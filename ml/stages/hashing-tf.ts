import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams, type Row, Transformer } from '../pipeline/stage.ts'
import type { SparseVector } from '../pipeline/vector.ts'
import { utf8 } from '../text/java-text.ts'
import { bucketOf, type HashVariant, murmur3, SPARK_SEED } from '../text/murmur3.ts'
import { isTokens } from './token-filter.ts'

export interface HashingParams extends ColumnParams {
  numFeatures: number
  binary: boolean
  hashVariant: HashVariant
}

const PARAMS: ParamTable<HashingParams> = {
  ...COLUMN_PARAMS,
  numFeatures: param.integer('the number of buckets', 2 ** 18, 1),
  binary: param.flag('whether a bucket counts once, however many tokens fall in it', false),
  hashVariant: param.choice("murmur3 as in Spark 3 and later, or Spark 2's", ['standard', 'spark2']),
}

/** Counts tokens in buckets chosen by their hash, exactly as Spark does. */
export class HashingTF extends Transformer<HashingParams> {
  constructor(given: Given<HashingParams, keyof ColumnParams>) {
    super('HashingTF', PARAMS, given)
  }

  indexOf(token: string): number {
    const bytes = utf8(token)
    const { hashVariant, numFeatures } = this.params
    return bucketOf(murmur3(bytes, 0, bytes.length, SPARK_SEED, hashVariant), numFeatures)
  }

  compute(row: Row): Row {
    const { inputCol, outputCol, numFeatures, binary } = this.params
    const counts = new Map<number, number>()
    for (const token of this.read(row, inputCol, 'tokens', isTokens)) {
      const index = this.indexOf(token)
      counts.set(index, binary ? 1 : (counts.get(index) ?? 0) + 1)
    }
    const indices = [...counts.keys()].sort((a, b) => a - b)
    const vector: SparseVector = {
      size: numFeatures,
      indices,
      values: indices.map((i) => counts.get(i) ?? 0),
    }
    return { [outputCol]: vector }
  }
}
