import { StreamscoreError } from '../../base/errors.ts'
import { type Columns, Dataset } from '../../schemas/dataset/dataset.ts'
import { combinedFactors, type FeaturePlan, planFeatures } from '../features/feature-plan.ts'
import { Featurizer } from '../features/featurizer.ts'
import { largeArray } from '../features/large-array.ts'
import type { PipelineModel } from '../pipeline/pipeline.ts'
import { LogisticRegressionModel, type Score } from '../stages/logistic-regression.ts'
import { unitScale } from '../stages/normalizer.ts'
import type { WeightingModel } from '../stages/weighting.ts'
import { contributionsOf, type Explanation } from './explain.ts'
import { IdSet } from './id-set.ts'

export interface ModelParts {
  pipeline: PipelineModel
  preset?: string
  dataset?: Dataset
  fittedOn?: IdSet
  examples?: number
}

/** A fitted pipeline, compiled for scoring records, with its data set and the ids that it was fitted on. */
export class Model {
  /** A preset's name, `custom` or `imported`. */
  readonly preset: string
  readonly dataset: Dataset
  readonly pipeline: PipelineModel
  readonly classifier: LogisticRegressionModel
  readonly fittedOn: IdSet
  readonly examples: number
  /** False after a fit on one class, or one that diverged. */
  readonly finite: boolean
  readonly inputColumns: readonly string[]
  readonly plan: FeaturePlan
  readonly intercept: number
  /** Each bucket's weight, then its squared factor for the Normalizer: side by side, they share a cache line. */
  readonly #table: Float64Array
  readonly #featurizer: Featurizer
  /** What the Normalizer multiplied the last record by. */
  #scale = 1
  #unseen = 0

  constructor({
    pipeline,
    preset = 'custom',
    dataset = Dataset.chicago,
    fittedOn,
    examples = 0,
  }: ModelParts) {
    const classifiers = pipeline.stages.filter((stage) => stage instanceof LogisticRegressionModel)
    if (classifiers.length !== 1) {
      const message = `A model needs one LogisticRegressionModel, and this pipeline has ${classifiers.length}.`
      throw new StreamscoreError('unsupported', message)
    }
    const [classifier] = classifiers
    const { coefficients, intercept } = classifier
    const plan = planFeatures(pipeline.stages, classifier)
    if (coefficients.length !== plan.size) {
      const message = `${classifier.uid} has ${coefficients.length} coefficients for ${plan.size} features.`
      throw new StreamscoreError('bad-model', message)
    }
    dataset.checkFeatures(plan.inputColumns)
    const factors = combinedFactors(plan, ({ stage }) => stage as WeightingModel)
    const table = largeArray(Float64Array, 2 * plan.size)
    let finite = Number.isFinite(intercept)
    for (let i = 0; i < plan.size; i++) {
      const factor = factors === undefined ? 1 : factors[i]
      const weight = factor * coefficients[i]
      // Zeros are not written, so that pages of empty buckets take no memory.
      if (weight !== 0) table[2 * i] = weight
      if (factor !== 0 && i < plan.normalized) table[2 * i + 1] = factor * factor
      finite &&= Number.isFinite(weight)
    }

    this.preset = preset
    this.dataset = dataset
    this.pipeline = pipeline
    this.classifier = classifier
    this.fittedOn = fittedOn ?? new IdSet()
    this.examples = examples
    this.inputColumns = plan.inputColumns
    this.plan = plan
    this.intercept = intercept
    this.finite = finite
    this.#table = table
    this.#featurizer = new Featurizer(plan)
  }

  /** Of the last record scored, the share of its text's tokens that have no weight; null if it had none. */
  get lastUnseenShare(): number | null {
    const { textCount } = this.#featurizer
    return textCount === 0 ? null : this.#unseen / textCount
  }

  /** What one count in a bucket adds to the margin, before any Normalizer: its coefficient times its factors. */
  weightOf(index: number): number {
    return this.#table[2 * index]
  }

  /** The fused pass. `spans[2i]` and `spans[2i + 1]` delimit the UTF-8 of `inputColumns[i]`. */
  marginOfBytes(bytes: Uint8Array, spans: Int32Array): number {
    this.#featurizer.readBytes(bytes, spans)
    return this.#margin()
  }

  /** The probability of class 0. That of class 1 is 1 minus this. */
  probabilityOf(margin: number): number {
    return this.classifier.probabilityOf(margin)
  }

  predictionOf(margin: number): 0 | 1 {
    return this.classifier.predictionOf(margin)
  }

  /** Scores a prepared record, to the same bits as the fused pass. */
  score(record: Columns): Score {
    this.#featurizer.readRecord(record)
    return this.classifier.scoreOf(this.#margin())
  }

  explain(record: Columns): Explanation {
    const [, margin] = this.score(record).rawPrediction
    const scaled = (index: number): number =>
      this.weightOf(index) * (index < this.plan.normalized ? this.#scale : 1)
    return { margin, intercept: this.intercept, contributions: contributionsOf(this.plan, record, scaled) }
  }

  #margin(): number {
    const { features, count, textCount, normalizedCount } = this.#featurizer
    const table = this.#table
    let sum = 0
    let squares = 0
    let unseen = 0
    let i = 0
    for (; i < textCount; i++) {
      const at = features[i] << 1
      sum += table[at]
      squares += table[at + 1]
      if (table[at] === 0) unseen++
    }
    for (; i < normalizedCount; i++) {
      const at = features[i] << 1
      sum += table[at]
      squares += table[at + 1]
    }
    this.#unseen = unseen
    this.#scale = unitScale(squares)
    sum *= this.#scale
    for (; i < count; i++) sum += table[features[i] << 1]
    return sum + this.intercept
  }
}
