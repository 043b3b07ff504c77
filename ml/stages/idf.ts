import { type Given, type ParamTable, param } from '../params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../stage.ts'
import { Weighting, WeightingModel } from './weighting.ts'

export interface IdfParams extends ColumnParams {
  minDocFreq: number
}

const PARAMS: ParamTable<IdfParams> = {
  ...COLUMN_PARAMS,
  minDocFreq: param.integer('features in fewer rows get a factor of 0', 0, 0),
}

/** Weights each feature by ln((rows + 1) / (rows that have it + 1)). */
export class IDF extends Weighting<IdfParams> {
  constructor(given: Given<IdfParams, keyof ColumnParams>) {
    super('IDF', PARAMS, given)
  }

  fitCounts(counts: Uint32Array, rows: number): IDFModel {
    const factors = new Float64Array(counts.length / 2)
    for (let i = 0; i < factors.length; i++) {
      const frequency = counts[2 * i] + counts[2 * i + 1]
      if (frequency >= this.params.minDocFreq) factors[i] = Math.log((rows + 1) / (frequency + 1))
    }
    return new IDFModel({ uid: this.uid, ...this.params }, factors)
  }
}

export class IDFModel extends WeightingModel<IdfParams> {
  constructor(given: Given<IdfParams, keyof ColumnParams>, factors: Float64Array) {
    super('IDFModel', PARAMS, given, factors)
  }
}
