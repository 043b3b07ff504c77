import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../pipeline/stage.ts'
import { type CounterParams, TermCounter } from './term-counter.ts'

export interface VocabularyParams extends CounterParams {
  vocabulary: readonly string[]
  minTF: number
}

const PARAMS: ParamTable<VocabularyParams> = {
  ...COLUMN_PARAMS,
  vocabulary: param.texts('the tokens to count, in the order of their features'),
  minTF: param.number(
    "a token counts only if a text has it this often; below 1, a share of the text's tokens",
    1,
    0,
  ),
  binary: param.flag('whether a token counts once, however often it occurs', false),
}

/** Counts the tokens of a fixed vocabulary, as Spark's stage of this name does. */
export class CountVectorizerModel extends TermCounter<VocabularyParams> {
  readonly #indices: Map<string, number>

  constructor(given: Given<VocabularyParams, keyof ColumnParams | 'vocabulary'>) {
    super('CountVectorizerModel', PARAMS, given)
    this.#indices = new Map(this.params.vocabulary.map((token, index) => [token, index]))
  }

  get size(): number {
    return this.params.vocabulary.length
  }

  indexOf(token: string): number {
    return this.#indices.get(token) ?? -1
  }

  override indicesOf(tokens: readonly string[]): number[] {
    const { minTF } = this.params
    const indices = super.indicesOf(tokens)
    const least = minTF >= 1 ? minTF : minTF * tokens.length
    if (least <= 1) return indices
    const counts = new Map<number, number>()
    for (const index of indices) counts.set(index, (counts.get(index) ?? 0) + 1)
    return indices.map((index) => ((counts.get(index) ?? 0) >= least ? index : -1))
  }
}
