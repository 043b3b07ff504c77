import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../pipeline/stage.ts'
import { Weighting, WeightingModel } from './weighting.ts'

export interface NaiveBayesParams extends ColumnParams {
  labelCol: string
  minDocFreq: number
  smoothing: number
  floor: number
  scale: number
}

const PARAMS: ParamTable<NaiveBayesParams> = {
  ...COLUMN_PARAMS,
  labelCol: param.column('the column of labels', 'label'),
  minDocFreq: param.integer('features in fewer rows get a factor of 0', 1, 1),
  smoothing: param.number('rows added to each count', 1, 1e-6),
  floor: param.number('added to each ratio, so that a feature that says nothing alone still counts', 0, 0),
  scale: param.number('multiplies every factor', 1, 0),
}

/**
 * Weights each feature by the size of its naive-Bayes log ratio between the classes, as in Wang and Manning's
 * NBSVM. Ahead of an unstandardized penalty, that penalises telling features less than the others.
 */
export class NaiveBayesWeighting extends Weighting<NaiveBayesParams> {
  constructor(given: Given<NaiveBayesParams, keyof ColumnParams>) {
    super('NaiveBayesWeighting', PARAMS, given)
  }

  fitCounts(counts: Uint32Array): NaiveBayesWeightingModel {
    const { minDocFreq, smoothing, floor, scale } = this.params
    const factors = new Float64Array(counts.length / 2)
    const kept: number[] = []
    const totals = [0, 0]
    for (let i = 0; i < factors.length; i++) {
      if (counts[2 * i] + counts[2 * i + 1] < minDocFreq) continue
      kept.push(i)
      totals[0] += counts[2 * i] + smoothing
      totals[1] += counts[2 * i + 1] + smoothing
    }
    for (const i of kept) {
      const ratio = ((counts[2 * i] + smoothing) * totals[1]) / ((counts[2 * i + 1] + smoothing) * totals[0])
      factors[i] = scale * (floor + Math.abs(Math.log(ratio)))
    }
    return new NaiveBayesWeightingModel({ uid: this.uid, ...this.params }, factors)
  }
}

export class NaiveBayesWeightingModel extends WeightingModel<NaiveBayesParams> {
  constructor(given: Given<NaiveBayesParams, keyof ColumnParams>, factors: Float64Array) {
    super('NaiveBayesWeightingModel', PARAMS, given, factors)
  }
}
