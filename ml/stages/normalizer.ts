import type { Given } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams, type Row, Transformer } from '../pipeline/stage.ts'
import { isVector } from '../pipeline/vector.ts'

/** What scales a vector with this sum of squares to length 1. A vector of zeros stays as it is. */
export function unitScale(squares: number): number {
  return squares > 0 ? 1 / Math.sqrt(squares) : 1
}

/** Scales each vector to a Euclidean length of 1, so that a long text weighs no more than a short one. */
export class Normalizer extends Transformer<ColumnParams> {
  constructor(given: Given<ColumnParams, keyof ColumnParams>) {
    super('Normalizer', COLUMN_PARAMS, given)
  }

  compute(row: Row): Row {
    const { size, indices, values } = this.read(row, this.params.inputCol, 'a vector', isVector)
    const scale = unitScale(values.reduce((squares, value) => squares + value * value, 0))
    return { [this.params.outputCol]: { size, indices, values: values.map((value) => value * scale) } }
  }
}
