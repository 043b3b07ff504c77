import { StreamscoreError } from '../../base/errors.ts'
import { MAX_CLASSES } from '../../schemas/dataset/labels.ts'
import { type ClassCounts, classCountOf, classCounts, documentCounts, matrixOf } from '../features/matrix.ts'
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

export const LABEL_KIND = `a label, which is a whole number from 0 to ${MAX_CLASSES - 1},`

export function isLabel(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < MAX_CLASSES
}

/** A stage that learns a factor for each feature from the number of rows that have it. */
export abstract class Weighting<Params extends ColumnParams = ColumnParams> extends Estimator<Params> {
  /** `counts` is laid out as `documentCounts` gives it. `byClass` is given when there are more than two classes. */
  abstract fitCounts(counts: Uint32Array, rows: number, byClass?: () => ClassCounts[]): WeightingModel

  fit(rows: readonly Row[]): WeightingModel {
    const { inputCol, labelCol } = this.params as { inputCol: string; labelCol?: string }
    const vectors = rows.map((row) => this.read(row, inputCol, 'a vector', isVector))
    const labels =
      labelCol === undefined
        ? undefined
        : Uint16Array.from(rows, (row) => this.read(row, labelCol, LABEL_KIND, isLabel))
    const matrix = matrixOf(vectors, this.uid)
    const hasMany = labels !== undefined && classCountOf(labels) > 2
    const byClass = hasMany ? (): ClassCounts[] => classCounts(matrix, labels, 0, matrix.columns) : undefined
    return this.fitCounts(documentCounts(matrix, labels), rows.length, byClass)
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
