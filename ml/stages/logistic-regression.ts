import { StreamscoreError } from '../../base/errors.ts'
import { classCountOf, matrixOf } from '../features/matrix.ts'
import type { ClassWeights } from '../model/class-weights.ts'
import type { Given } from '../pipeline/params.ts'
import { Estimator, type Learned, type Row } from '../pipeline/stage.ts'
import { isVector, type SparseVector } from '../pipeline/vector.ts'
import { type FitInput, fitLogistic, type LogisticFit } from '../training/logistic/fit.ts'
import { LOGISTIC_PARAMS, type LogisticParams } from '../training/logistic/params.ts'
import { fitMultinomial, type MultinomialFit } from '../training/multinomial/fit.ts'
import { Classifier, type Score } from './classifier.ts'
import { isLabel, LABEL_KIND } from './weighting.ts'

export type { Score }

function isWeight(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(value) && value >= 0
}

/** Logistic regression with an L2 or elastic-net penalty. By default it takes Spark's very steps. */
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
    const labels = Uint16Array.from(rows, (row) => this.read(row, labelCol, LABEL_KIND, isLabel))
    const weights = Float64Array.from(rows, (row) =>
      weightCol === '' ? 1 : this.read(row, weightCol, 'a weight of 0 or more', isWeight),
    )
    return this.fitMatrix({ matrix: matrixOf(vectors, this.uid), labels, weights })
  }

  /** `classes` may count some that no row has. */
  fitMatrix(set: FitInput, classes: number = classCountOf(set.labels)): LogisticRegressionModel {
    const { uid, params } = this
    this.checkClasses(classes)
    const isMultinomial = classes > 2 || params.family === 'multinomial'
    const fit = isMultinomial ? fitMultinomial(set, classes, params, uid) : fitLogistic(set, params, uid)
    return new LogisticRegressionModel({ uid, ...params }, fit)
  }

  /** Refuses parameters that do not suit this many classes. */
  checkClasses(classes: number): void {
    const { family, threshold, thresholds } = this.params
    const refuse = (problem: string): never => {
      throw new StreamscoreError('bad-parameter', `${this.uid}: ${problem}, and there are ${classes}.`)
    }
    if (classes > 2 && family === 'binomial') refuse('the binomial family is for two classes')
    if (classes > 2 && threshold !== 0.5) refuse('a threshold is for two classes')
    if (thresholds.length > 0 && thresholds.length !== classes) {
      refuse(`its thresholds are for ${thresholds.length} classes`)
    }
  }
}

export class LogisticRegressionModel extends Classifier<LogisticParams> {
  readonly weights: ClassWeights | undefined
  readonly objectiveHistory: readonly number[]
  readonly numClasses: number
  readonly numFeatures: number
  /** In a binomial model, the probability of class 1 above which it is predicted: from `thresholds` or `threshold`. */
  readonly threshold: number
  readonly #marginThreshold: number
  readonly #binomial: LogisticFit | undefined

  constructor(given: Given<LogisticParams>, fit: LogisticFit | MultinomialFit) {
    super('LogisticRegressionModel', LOGISTIC_PARAMS, given)
    this.objectiveHistory = fit.objectiveHistory
    if ('weights' in fit) this.weights = fit.weights
    else this.#binomial = fit
    this.numClasses = this.weights?.numClasses ?? 2
    this.numFeatures = this.weights?.numFeatures ?? this.coefficients.length
    this.checkThresholds()
    const { threshold, thresholds } = this.params
    this.threshold = thresholds.length === 0 ? threshold : 1 / (1 + thresholds[0] / thresholds[1])
    this.#marginThreshold = Math.log(this.threshold / (1 - this.threshold))
  }

  /** Of a binomial model, as in Spark. */
  get coefficients(): Float64Array {
    return this.#binomialFit('coefficientMatrix').coefficients
  }

  /** Of a binomial model. Infinite when the rows had one class only. */
  get intercept(): number {
    return this.#binomialFit('interceptVector').intercept
  }

  /** The coefficients of each class, made anew at each call. A binomial model has one row. */
  get coefficientMatrix(): Float64Array[] {
    const { weights } = this
    return weights ? Array.from(weights.intercepts, (_, k) => weights.coefficientsOf(k)) : [this.coefficients]
  }

  get interceptVector(): Float64Array {
    return this.weights?.intercepts ?? Float64Array.of(this.intercept)
  }

  override get learned(): Learned {
    return {
      ...(this.weights?.learned ?? { coefficients: this.coefficients, intercept: this.interceptVector }),
      objectiveHistory: Float64Array.from(this.objectiveHistory),
    }
  }

  /** The probability of class 0, in a binomial model. */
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

  protected override scoreVector(vector: SparseVector): Score {
    if (this.weights) return super.scoreVector(vector)
    const { coefficients, intercept } = this
    const sum = vector.indices.reduce((total, index, i) => total + vector.values[i] * coefficients[index], 0)
    return this.scoreOf(sum + intercept)
  }

  #binomialFit(instead: string): LogisticFit {
    if (this.#binomial) return this.#binomial
    throw new StreamscoreError('unsupported', `${this.uid} is multinomial: use its ${instead}.`)
  }
}
