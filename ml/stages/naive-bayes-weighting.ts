import type { ClassCounts } from '../features/matrix.ts'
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

type RatioOf = (feature: number) => number

function betweenTwo(counts: Uint32Array, kept: readonly number[], smoothing: number): RatioOf {
  const [first, second] = [0, 1].map((label) =>
    kept.reduce((sum, i) => sum + (counts[2 * i + label] + smoothing), 0),
  )
  return (i) => ((counts[2 * i] + smoothing) * second) / ((counts[2 * i + 1] + smoothing) * first)
}

/**
 * Each count is taken relative to what the sizes of the classes alone would give it. Smoothing the plain ratio, as
 * for two classes, would make every common word look telling for a small class.
 */
function againstTheRest(
  counts: Uint32Array,
  kept: readonly number[],
  byClass: ClassCounts[],
  smoothing: number,
): RatioOf {
  const overall = (i: number): number => counts[2 * i] + counts[2 * i + 1]
  const total = kept.reduce((sum, i) => sum + overall(i), 0)
  const ratios = new Float64Array(counts.length / 2)
  const own = new Uint32Array(ratios.length)
  const surplus = (count: number, expected: number): number => (count + smoothing) / (expected + smoothing)
  for (const { columns, counts: found } of byClass) {
    for (const [at, i] of columns.entries()) own[i] = found[at]
    const share = kept.reduce((sum, i) => sum + own[i], 0) / total
    for (const i of kept) {
      const all = overall(i)
      const ratio = surplus(own[i], all * share) / surplus(all - own[i], all * (1 - share))
      ratios[i] = Math.max(ratios[i], ratio, 1 / ratio)
    }
    for (const i of columns) own[i] = 0
  }
  return (i) => ratios[i]
}

/**
 * Weights each feature by the size of its naive-Bayes log ratio between the classes, as in Wang and Manning's
 * NBSVM. Ahead of an unstandardized penalty, that penalises telling features less than the others. Of many
 * classes, the ratio is the most telling that any class has against all the rest.
 */
export class NaiveBayesWeighting extends Weighting<NaiveBayesParams> {
  constructor(given: Given<NaiveBayesParams, keyof ColumnParams>) {
    super('NaiveBayesWeighting', PARAMS, given)
  }

  fitCounts(counts: Uint32Array, _rows?: number, byClass?: () => ClassCounts[]): NaiveBayesWeightingModel {
    const { minDocFreq, smoothing, floor, scale } = this.params
    const factors = new Float64Array(counts.length / 2)
    const kept: number[] = []
    for (let i = 0; i < factors.length; i++) if (counts[2 * i] + counts[2 * i + 1] >= minDocFreq) kept.push(i)
    const ratioOf = byClass
      ? againstTheRest(counts, kept, byClass(), smoothing)
      : betweenTwo(counts, kept, smoothing)
    for (const i of kept) factors[i] = scale * (floor + Math.abs(Math.log(ratioOf(i))))
    return new NaiveBayesWeightingModel({ uid: this.uid, ...this.params }, factors)
  }
}

export class NaiveBayesWeightingModel extends WeightingModel<NaiveBayesParams> {
  constructor(given: Given<NaiveBayesParams, keyof ColumnParams>, factors: Float64Array) {
    super('NaiveBayesWeightingModel', PARAMS, given, factors)
  }
}
