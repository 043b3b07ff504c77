import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../pipeline/stage.ts'
import { TokenFilter } from './token-filter.ts'

export interface NGramParams extends ColumnParams {
  n: number
}

const PARAMS: ParamTable<NGramParams> = { ...COLUMN_PARAMS, n: param.integer('tokens in each run', 2, 1) }

/** Every run of exactly `n` tokens, joined by spaces. */
export class NGram extends TokenFilter<NGramParams> {
  constructor(given: Given<NGramParams, keyof ColumnParams>) {
    super('NGram', PARAMS, given)
  }

  runs(tokens: readonly string[]): [number, number][] {
    const { n } = this.params
    return tokens.slice(n - 1).map((_, first) => [first, first + n - 1])
  }
}
