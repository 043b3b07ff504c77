import { type ColumnParams, type Row, Transformer } from '../pipeline/stage.ts'

export function isTokens(value: unknown): value is readonly string[] {
  return Array.isArray(value) && value.every((token) => typeof token === 'string')
}

/** A stage that turns tokens into other tokens. */
export abstract class TokenFilter<Params extends ColumnParams = ColumnParams> extends Transformer<Params> {
  /** The first and the last input token behind each output token. Explanations trace words back with it. */
  abstract runs(tokens: readonly string[]): [first: number, last: number][]

  apply(tokens: readonly string[]): string[] {
    return this.runs(tokens).map(([first, last]) => tokens.slice(first, last + 1).join(' '))
  }

  compute(row: Row): Row {
    return { [this.params.outputCol]: this.apply(this.read(row, this.params.inputCol, 'tokens', isTokens)) }
  }
}
