import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams, type Learned } from '../pipeline/stage.ts'
import { Weighting, WeightingModel } from './weighting.ts'

export interface IdfParams extends ColumnParams {
  minDocFreq: number
  scale: number
  floor: number
}

const PARAMS: ParamTable<IdfParams> = {
  ...COLUMN_PARAMS,
  minDocFreq: param.integer('features in fewer rows get a factor of 0', 0, 0),
  floor: {
    ...param.number('added to each logarithm, so that a feature in every row still counts', 0, 0),
    recent: true,
  },
  scale: { ...param.number('multiplies every factor', 1, 0), recent: true },
}

/** Weights each feature by ln((rows + 1) / (rows that have it + 1)). */
export class IDF extends Weighting<IdfParams> {
  constructor(given: Given<IdfParams, keyof ColumnParams>) {
    super('IDF', PARAMS, given)
  }

  fitCounts(counts: Uint32Array, rows: number): IDFModel {
    const docFreq = new Float64Array(counts.length / 2).map((_, i) => counts[2 * i] + counts[2 * i + 1])
    const { minDocFreq, floor, scale } = this.params
    const factors = docFreq.map((frequency) =>
      frequency < minDocFreq ? 0 : scale * (floor + Math.log((rows + 1) / (frequency + 1))),
    )
    return new IDFModel({ uid: this.uid, ...this.params }, factors, docFreq, rows)
  }
}

export class IDFModel extends WeightingModel<IdfParams> {
  /** How many rows had each feature, out of `numDocs`. All are 0 in a model from Spark 2, which kept neither. */
  readonly docFreq: Float64Array
  readonly numDocs: number

  constructor(
    given: Given<IdfParams, keyof ColumnParams>,
    factors: Float64Array,
    docFreq: Float64Array,
    numDocs: number,
  ) {
    super('IDFModel', PARAMS, given, factors)
    this.docFreq = docFreq
    this.numDocs = numDocs
  }

  override get learned(): Learned {
    return { factors: this.factors, docFreq: this.docFreq, numDocs: Float64Array.of(this.numDocs) }
  }
}
