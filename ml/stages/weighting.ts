import { StreamscoreError } from '../../base/errors.ts'
import { documentCounts, matrixOf } from '../features/matrix.ts'
import type { Given, ParamTable } from '../pipeline/params.ts'
import {
  COLUMN_PARAMS,
  type ColumnParams,
  Estimator,
  type Learned,
  type Row,
  Transformer,
} from '../pipeline/stage.ts'
import { isVector } from '../pipeline/vector.ts'

export const LABEL_KIND = 'a label of 0 or 1'

export function isLabel(value: unknown): value is 0 | 1 {
  return value === 0 || value === 1
}

/** A stage that learns a factor for each feature from the number of rows that have it. */
export abstract class Weighting<Params extends ColumnParams = ColumnParams> extends Estimator<Params> {
  /** `counts` is laid out as `documentCounts` gives it. */
  abstract fitCounts(counts: Uint32Array, rows: number): WeightingModel

  fit(rows: readonly Row[]): WeightingModel {
    const { inputCol, labelCol } = this.params as { inputCol: string; labelCol?: string }
    const vectors = rows.map((row) => this.read(row, inputCol, 'a vector', isVector))
    const labels =
      labelCol === undefined
        ? undefined
        : Uint8Array.from(rows, (row) => this.read(row, labelCol, LABEL_KIND, isLabel))
    return this.fitCounts(documentCounts(matrixOf(vectors, this.uid), labels), rows.length)
  }
}

/** Multiplies each feature by its factor. */
export abstract class WeightingModel<Params extends ColumnParams = ColumnParams> extends Transformer<Params> {
  readonly factors: Float64Array

  constructor(type: string, table: ParamTable<Params>, given: Partial<Params>, factors: Float64Array) {
    super(type, table, given)
    this.factors = factors
  }

  override get learned(): Learned {
    return { factors: this.factors }
  }

  compute(row: Row): Row {
    const { size, indices, values } = this.read(row, this.params.inputCol, 'a vector', isVector)
    if (size !== this.factors.length) {
      const message = `${this.uid} was fitted on ${this.factors.length} features, not ${size}.`
      throw new StreamscoreError('bad-input', message)
    }
    const weighted = values.map((value, i) => value * this.factors[indices[i]])
    return { [this.params.outputCol]: { size, indices, values: weighted } }
  }
}

/** Factors that were given, not fitted, as in Spark's stage of this name. */
export class ElementwiseProduct extends WeightingModel {
  constructor(given: Given<ColumnParams, keyof ColumnParams>, factors: Float64Array) {
    super('ElementwiseProduct', COLUMN_PARAMS, given, factors)
  }
}
