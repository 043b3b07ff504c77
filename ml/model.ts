import { StreamscoreError } from '../errors/error.ts'
import { type Columns, Dataset } from './dataset.ts'
import { contributionsOf, type Explanation } from './explain.ts'
import { combinedFactors, type FeaturePlan, planFeatures } from './feature-plan.ts'
import { Featurizer } from './fused/featurizer.ts'
import { IdSet } from './id-set.ts'
import type { PipelineModel } from './pipeline.ts'
import { LogisticRegressionModel, type Score } from './stages/logistic-regression.ts'
import type { WeightingModel } from './stages/weighting.ts'

export interface ModelParts {
  pipeline: PipelineModel
  name?: string
  dataset?: Dataset
  fittedOn?: IdSet
  examples?: number
}

/** A fitted pipeline, compiled for scoring records, with its data set and the ids that it was fitted on. */
export class Model {
  /** Its recipe's name, or `imported`. */
  readonly name: string
  readonly dataset: Dataset
  readonly pipeline: PipelineModel
  readonly classifier: LogisticRegressionModel
  readonly fittedOn: IdSet
  readonly examples: number
  /** False after a fit on one class, or one that diverged. */
  readonly finite: boolean
  readonly inputColumns: readonly string[]
  readonly plan: FeaturePlan
  /** What one count in each bucket adds to the margin: its coefficient times any factors before it. */
  readonly weights: Float64Array
  readonly intercept: number
  readonly #featurizer: Featurizer
  #unseen = 0

  constructor({ pipeline, name = 'custom', dataset = Dataset.chicago, fittedOn, examples = 0 }: ModelParts) {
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
    if (factors) for (let i = 0; i < factors.length; i++) factors[i] *= coefficients[i]

    this.name = name
    this.dataset = dataset
    this.pipeline = pipeline
    this.classifier = classifier
    this.fittedOn = fittedOn ?? new IdSet()
    this.examples = examples
    this.inputColumns = plan.inputColumns
    this.plan = plan
    this.weights = factors ?? coefficients
    this.intercept = intercept
    this.finite = Number.isFinite(intercept) && allFinite(this.weights)
    this.#featurizer = new Featurizer(plan)
  }

  /** Of the last record scored, the share of its text's tokens that have no weight; null if it had none. */
  get lastUnseenShare(): number | null {
    const { textCount } = this.#featurizer
    return textCount === 0 ? null : this.#unseen / textCount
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
    return {
      margin: this.score(record).rawPrediction[1],
      intercept: this.intercept,
      contributions: contributionsOf(this.plan, this.weights, record),
    }
  }

  #margin(): number {
    const { features, count, textCount } = this.#featurizer
    const { weights } = this
    let sum = 0
    let unseen = 0
    for (let i = 0; i < textCount; i++) {
      const weight = weights[features[i]]
      sum += weight
      if (weight === 0) unseen++
    }
    for (let i = textCount; i < count; i++) sum += weights[features[i]]
    this.#unseen = unseen
    return sum + this.intercept
  }
}

function allFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false
  return true
}
