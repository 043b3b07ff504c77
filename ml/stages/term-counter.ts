import { type ColumnParams, type Row, Transformer } from '../pipeline/stage.ts'
import type { SparseVector } from '../pipeline/vector.ts'
import { isTokens } from './token-filter.ts'

export interface CounterParams extends ColumnParams {
  binary: boolean
}

/** A stage that turns tokens into a vector of their counts. */
export abstract class TermCounter<Params extends CounterParams = CounterParams> extends Transformer<Params> {
  /** The length of its vectors. */
  abstract get size(): number

  /** Where a token is counted, or -1 if nowhere. */
  abstract indexOf(token: string): number

  /** The index of each token of a text, or -1 for one that is not counted. */
  indicesOf(tokens: readonly string[]): number[] {
    return tokens.map((token) => this.indexOf(token))
  }

  compute(row: Row): Row {
    const { inputCol, outputCol, binary } = this.params
    const counts = new Map<number, number>()
    for (const index of this.indicesOf(this.read(row, inputCol, 'tokens', isTokens))) {
      if (index >= 0) counts.set(index, binary ? 1 : (counts.get(index) ?? 0) + 1)
    }
    const indices = [...counts.keys()].sort((a, b) => a - b)
    const vector: SparseVector = { size: this.size, indices, values: indices.map((i) => counts.get(i) ?? 0) }
    return { [outputCol]: vector }
  }
}
