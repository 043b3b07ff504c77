import { StreamscoreError } from '../../base/errors.ts'
import { type Columns, Dataset } from '../../schemas/dataset/dataset.ts'
import { numberNames } from '../../schemas/dataset/labels.ts'
import { combinedFactors, type FeaturePlan, planFeatures } from '../features/feature-plan.ts'
import { Featurizer } from '../features/featurizer.ts'
import type { PipelineModel } from '../pipeline/pipeline.ts'
import { Classifier, type Score } from '../stages/classifier.ts'
import type { LogisticRegressionModel } from '../stages/logistic-regression.ts'
import type { WeightingModel } from '../stages/weighting.ts'
import { contributionsOf, type Explanation } from './explain.ts'
import { IdSet } from './id-set.ts'
import { BinomialScoring, MultinomialScoring, type Scoring } from './scoring.ts'

export interface ModelParts {
  pipeline: PipelineModel
  preset?: string
  /** Left out, it is Chicago's, or for more than two classes one that names them by their numbers. */
  dataset?: Dataset
  fittedOn?: IdSet
  examples?: number
}

export function classifierOf({ stages }: PipelineModel): Classifier {
  const classifiers = stages.filter((stage) => stage instanceof Classifier)
  if (classifiers.length === 1) return classifiers[0]
  const wanted = 'one LogisticRegressionModel or NaiveBayesModel'
  throw new StreamscoreError(
    'unsupported',
    `A model needs ${wanted}, and this pipeline has ${classifiers.length}.`,
  )
}

function datasetFor({ numClasses, params }: Classifier): Dataset {
  if (numClasses === 2) return Dataset.chicago
  return new Dataset({ classes: numberNames(numClasses), label: { column: params.labelCol } })
}

/** A fitted pipeline, compiled for scoring records, with its data set and the ids that it was fitted on. */
export class Model {
  /** A preset's name, `custom` or `imported`. */
  readonly preset: string
  readonly dataset: Dataset
  readonly pipeline: PipelineModel
  readonly classifier: Classifier
  readonly fittedOn: IdSet
  readonly examples: number
  /** False after a fit on one class, or one that diverged. */
  readonly finite: boolean
  readonly inputColumns: readonly string[]
  readonly plan: FeaturePlan
  readonly #scoring: Scoring
  readonly #featurizer: Featurizer

  constructor({ pipeline, preset = 'custom', dataset, fittedOn, examples = 0 }: ModelParts) {
    const classifier = classifierOf(pipeline)
    const { uid, numFeatures, numClasses, weights } = classifier
    const plan = planFeatures(pipeline.stages, classifier)
    if (numFeatures !== plan.size) {
      throw new StreamscoreError(
        'bad-model',
        `${uid} has ${numFeatures} coefficients for ${plan.size} features.`,
      )
    }
    this.dataset = dataset ?? datasetFor(classifier)
    if (this.dataset.classes.length !== numClasses) {
      const message = `${uid} has ${numClasses} classes, and the data set lists ${this.dataset.classes.length}.`
      throw new StreamscoreError('bad-config', message)
    }
    this.dataset.checkFeatures(plan.inputColumns)
    const factors = combinedFactors(plan, ({ stage }) => stage as WeightingModel)
    this.#scoring = weights
      ? new MultinomialScoring(classifier, weights, factors)
      : new BinomialScoring(classifier as LogisticRegressionModel, plan, factors)
    this.#featurizer = new Featurizer(plan)
    this.preset = preset
    this.pipeline = pipeline
    this.classifier = classifier
    this.fittedOn = fittedOn ?? new IdSet()
    this.examples = examples
    this.inputColumns = plan.inputColumns
    this.plan = plan
    this.finite = this.#scoring.finite
  }

  /** The log odds of class 1 against class 0, for a record with no features. */
  get intercept(): number {
    return this.#scoring.interceptOf(0, 1)
  }

  /** The probability of each class for the last record scored. The next record overwrites it. */
  get lastProbability(): Float64Array {
    return this.#scoring.probability
  }

  /** Of the last record scored, the share of its text's tokens that have no weight; null if it had none. */
  get lastUnseenShare(): number | null {
    const { textCount, uncounted } = this.#featurizer
    return textCount + uncounted === 0 ? null : (this.#scoring.unseen + uncounted) / (textCount + uncounted)
  }

  /** What one count in a bucket adds to the log odds of class 1 against class 0, before any Normalizer. */
  weightOf(index: number): number {
    return this.#scoring.weightOf(index, 0, 1)
  }

  /** Whether a feature makes any difference to a score. */
  hasWeight(index: number): boolean {
    return this.dataset.classes.some((_, label) => this.#scoring.weightOf(index, 0, label) !== 0)
  }

  /** The fused pass, which gives the predicted class. `spans[2i]` and `spans[2i + 1]` delimit the UTF-8 of `inputColumns[i]`. */
  classifyBytes(bytes: Uint8Array, spans: Int32Array): number {
    return this.#scoring.classifyBytes(this.#featurizer, bytes, spans)
  }

  /** Scores a prepared record, to the same bits as the fused pass. */
  score(record: Columns): Score {
    this.#featurizer.readRecord(record)
    return this.#scoreOf(this.#scoring.classify(this.#featurizer))
  }

  /** The same, from what `Learner.featurize` gave for the record. */
  scoreFeatures(features: Uint32Array): Score {
    const count = features.length
    let normalizedCount = count
    while (normalizedCount > 0 && features[normalizedCount - 1] >= this.plan.normalized) normalizedCount--
    return this.#scoreOf(this.#scoring.classify({ features, count, textCount: 0, normalizedCount }))
  }

  #scoreOf(prediction: number): Score {
    const { probability, scores } = this.#scoring
    return { prediction, probability: listOf(probability), rawPrediction: listOf(scores) }
  }

  /** Two classes are weighed in their order. Of more, the predicted one is weighed against the likeliest other. */
  explain(record: Columns): Explanation {
    const { prediction, rawPrediction: scores } = this.score(record)
    const others = scores.map((score, label) => (label === prediction ? Number.NEGATIVE_INFINITY : score))
    const [against, towards] =
      scores.length === 2 ? [0, 1] : [others.indexOf(Math.max(...others)), prediction]
    const scoring = this.#scoring
    const scaled = (index: number): number =>
      scoring.weightOf(index, against, towards) * (index < this.plan.normalized ? scoring.scale : 1)
    return {
      between: [against, towards],
      margin: this.classifier.weights ? scores[towards] - scores[against] : scores[1],
      intercept: scoring.interceptOf(against, towards),
      contributions: contributionsOf(this.plan, record, scaled),
    }
  }
}

/** Several times quicker than `Array.from`. */
function listOf(values: Float64Array): number[] {
  const list: number[] = []
  for (let i = 0; i < values.length; i++) list.push(values[i])
  return list
}
