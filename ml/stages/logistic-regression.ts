import { StreamscoreError } from '../../base/errors.ts'
import { matrixOf } from '../features/matrix.ts'
import type { Given } from '../pipeline/params.ts'
import { Estimator, type Learned, type Row, Transformer } from '../pipeline/stage.ts'
import { isVector } from '../pipeline/vector.ts'
import { type FitInput, fitLogistic, type LogisticFit } from '../training/logistic/fit.ts'
import { LOGISTIC_PARAMS, type LogisticParams } from '../training/logistic/params.ts'
import { isLabel, LABEL_KIND } from './weighting.ts'

export interface Score {
  prediction: 0 | 1
  probability: [number, number]
  rawPrediction: [number, number]
}

function isWeight(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(value) && value >= 0
}

/** Binary logistic regression with an L2 or elastic-net penalty. By default it takes Spark's very steps. */
export class LogisticRegression extends Estimator<LogisticParams> {
  constructor(given: Given<LogisticParams> = {}) {
    super('LogisticRegression', LOGISTIC_PARAMS, given)
  }

  override get inputs(): readonly string[] {
    return [this.params.featuresCol]
  }

  override get outputs(): readonly string[] {
    return [this.params.rawPredictionCol, this.params.probabilityCol, this.params.predictionCol]
  }

  fit(rows: readonly Row[]): LogisticRegressionModel {
    const { featuresCol, labelCol, weightCol } = this.params
    const vectors = rows.map((row) => this.read(row, featuresCol, 'a vector of finite numbers', isVector))
    const labels = Uint8Array.from(rows, (row) => this.read(row, labelCol, LABEL_KIND, isLabel))
    const weights = Float64Array.from(rows, (row) =>
      weightCol === '' ? 1 : this.read(row, weightCol, 'a weight of 0 or more', isWeight),
    )
    return this.fitMatrix({ matrix: matrixOf(vectors, this.uid), labels, weights })
  }

  fitMatrix(set: FitInput): LogisticRegressionModel {
    const fit = fitLogistic(set, this.params, this.uid)
    return new LogisticRegressionModel({ uid: this.uid, ...this.params }, fit)
  }
}

export class LogisticRegressionModel extends Transformer<LogisticParams> {
  readonly coefficients: Float64Array
  /** Infinite when the rows had one class only. */
  readonly intercept: number
  /** The objective at the start and after each iteration. Spark does not save it, so an import has none. */
  readonly objectiveHistory: readonly number[]
  /** The probability of class 1 above which it is predicted, from `thresholds` or else `threshold`. */
  readonly threshold: number
  readonly #marginThreshold: number

  constructor(given: Given<LogisticParams>, { coefficients, intercept, objectiveHistory }: LogisticFit) {
    super('LogisticRegressionModel', LOGISTIC_PARAMS, given)
    this.coefficients = coefficients
    this.intercept = intercept
    this.objectiveHistory = objectiveHistory
    const { threshold, thresholds } = this.params
    this.threshold = thresholds.length === 0 ? threshold : 1 / (1 + thresholds[0] / thresholds[1])
    this.#marginThreshold = Math.log(this.threshold / (1 - this.threshold))
  }

  override get inputs(): readonly string[] {
    return [this.params.featuresCol]
  }

  override get outputs(): readonly string[] {
    return [this.params.rawPredictionCol, this.params.probabilityCol, this.params.predictionCol]
  }

  override get learned(): Learned {
    return {
      coefficients: this.coefficients,
      intercept: Float64Array.of(this.intercept),
      objectiveHistory: Float64Array.from(this.objectiveHistory),
    }
  }

  /** The probability of class 0. */
  probabilityOf(margin: number): number {
    return 1 / (1 + Math.exp(margin))
  }

  predictionOf(margin: number): 0 | 1 {
    return margin > this.#marginThreshold ? 1 : 0
  }

  scoreOf(margin: number): Score {
    const probability = this.probabilityOf(margin)
    return {
      prediction: this.predictionOf(margin),
      probability: [probability, 1 - probability],
      rawPrediction: [-margin, margin],
    }
  }

  compute(row: Row): Row {
    const { featuresCol, rawPredictionCol, probabilityCol, predictionCol } = this.params
    const { size, indices, values } = this.read(row, featuresCol, 'a vector of finite numbers', isVector)
    if (size !== this.coefficients.length) {
      const message = `${this.uid} was fitted on ${this.coefficients.length} features, not ${size}.`
      throw new StreamscoreError('bad-input', message)
    }
    const sum = indices.reduce((total, index, i) => total + values[i] * this.coefficients[index], 0)
    const { rawPrediction, probability, prediction } = this.scoreOf(sum + this.intercept)
    return { [rawPredictionCol]: rawPrediction, [probabilityCol]: probability, [predictionCol]: prediction }
  }
}
