// The last step of the fused pass: from a record's features to its scores. The weightings' factors and the
// Normalizer are applied on the way, so that no vector is built.
import type { FeaturePlan } from '../features/feature-plan.ts'
import type { Featurizer } from '../features/featurizer.ts'
import { largeArray } from '../features/large-array.ts'
import type { Classifier } from '../stages/classifier.ts'
import type { LogisticRegressionModel } from '../stages/logistic-regression.ts'
import { NaiveBayesModel } from '../stages/naive-bayes.ts'
import { unitScale } from '../stages/normalizer.ts'
import { addRows, type ClassWeights } from './class-weights.ts'

type Features = Pick<Featurizer, 'count' | 'textCount' | 'normalizedCount'> & { features: Uint32Array }

export interface Scoring {
  readonly finite: boolean
  /** These four describe the last record. */
  readonly scores: Float64Array
  readonly probability: Float64Array
  /** What the Normalizer multiplied it by. */
  readonly scale: number
  /** How many tokens of its text have no weight. */
  readonly unseen: number
  /** Gives the predicted class. */
  classify(record: Features): number
  /** The same, straight from the UTF-8 of the input columns. `scale` may be left as it was. */
  classifyBytes(featurizer: Featurizer, bytes: Uint8Array, spans: Int32Array): number
  /** What one count of a feature adds to the log odds of one class against another, before any Normalizer. */
  weightOf(feature: number, against: number, towards: number): number
  interceptOf(against: number, towards: number): number
}

/** Two classes, with one margin between them. */
export class BinomialScoring implements Scoring {
  readonly finite: boolean
  readonly scores = new Float64Array(2)
  readonly probability = new Float64Array(2)
  scale = 1
  unseen = 0
  readonly #classifier: LogisticRegressionModel
  readonly #intercept: number
  /** Each bucket's weight, then its squared factor for the Normalizer: side by side, they share a cache line. */
  readonly #table: Float64Array

  constructor(classifier: LogisticRegressionModel, plan: FeaturePlan, factors: Float64Array | undefined) {
    const { coefficients, intercept } = classifier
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
    this.finite = finite
    this.#classifier = classifier
    this.#intercept = intercept
    this.#table = table
  }

  classify({ features, count, textCount, normalizedCount }: Features): number {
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
    this.unseen = unseen
    this.scale = unitScale(squares)
    sum *= this.scale
    for (; i < count; i++) sum += table[features[i] << 1]
    return this.#decide(sum)
  }

  classifyBytes(featurizer: Featurizer, bytes: Uint8Array, spans: Int32Array): number {
    if (featurizer.sumBytes(bytes, spans, this.#table)) {
      this.unseen = featurizer.unseen
      return this.#decide(featurizer.sum)
    }
    featurizer.readBytes(bytes, spans)
    return this.classify(featurizer)
  }

  #decide(sum: number): number {
    const margin = sum + this.#intercept
    this.scores[0] = -margin
    this.scores[1] = margin
    this.probability[0] = this.#classifier.probabilityOf(margin)
    this.probability[1] = 1 - this.probability[0]
    return this.#classifier.predictionOf(margin)
  }

  weightOf(feature: number, against: number, towards: number): number {
    return (towards - against) * this.#table[2 * feature]
  }

  interceptOf(against: number, towards: number): number {
    return (towards - against) * this.#intercept
  }
}

/** A score for each class, and their softmax. */
export class MultinomialScoring implements Scoring {
  readonly finite: boolean
  readonly scores: Float64Array
  readonly probability: Float64Array
  scale = 1
  unseen = 0
  readonly #classifier: Classifier
  readonly #weights: ClassWeights
  readonly #factors: Float64Array
  /** The same for each row of the weights, which lie closer together. */
  readonly #rowFactors: Float64Array
  /** Naive Bayes has scores in the thousands, which agree with Spark's to 1e-12 only if added in the same order. */
  readonly #addsInOrder: boolean
  #rows = new Int32Array(0)
  #values = new Float64Array(0)

  constructor(classifier: Classifier, weights: ClassWeights, factors: Float64Array | undefined) {
    this.#classifier = classifier
    this.#weights = weights
    this.#factors = factors ?? new Float64Array(weights.numFeatures).fill(1)
    this.#rowFactors = Float64Array.from(weights.features, (feature) => this.#factors[feature])
    this.#addsInOrder = classifier instanceof NaiveBayesModel
    this.finite = [weights.table, weights.intercepts, this.#factors].every((all) =>
      all.every(Number.isFinite),
    )
    this.scores = new Float64Array(weights.numClasses)
    this.probability = new Float64Array(weights.numClasses)
  }

  classify(record: Features): number {
    const { features, count, textCount, normalizedCount } = record
    const { table, intercepts, rowNumbers } = this.#weights
    const { scores } = this
    const factors = this.#factors
    if (this.#rows.length < count) {
      this.#rows = new Int32Array(features.length)
      this.#values = new Float64Array(features.length)
    }
    const rows = this.#rows
    const values = this.#values
    const rowFactors = this.#rowFactors
    // These lookups miss the cache. In a loop of their own, the processor waits for many at once.
    for (let i = 0; i < count; i++) rows[i] = rowNumbers[features[i]] - 1
    let squares = 0
    let unseen = 0
    let length = 0
    let normalized = 0
    for (let i = 0; i < count; i++) {
      const row = rows[i]
      const factor = row < 0 ? factors[features[i]] : rowFactors[row]
      if (i < normalizedCount) squares += factor * factor
      if (row < 0) {
        if (i < textCount) unseen++
        continue
      }
      rows[length] = row
      values[length++] = factor
      if (i < normalizedCount) normalized = length
    }
    const scale = unitScale(squares)
    for (let i = 0; i < normalized; i++) values[i] *= scale
    this.scale = scale
    this.unseen = unseen
    scores.fill(0)
    if (this.#addsInOrder) this.#addInOrder(record)
    else addRows(table, rows, values, length, scores)
    for (let k = 0; k < scores.length; k++) scores[k] += intercepts[k]
    return this.#classifier.decide(scores, this.probability)
  }

  classifyBytes(featurizer: Featurizer, bytes: Uint8Array, spans: Int32Array): number {
    featurizer.readBytes(bytes, spans)
    return this.classify(featurizer)
  }

  weightOf(feature: number, against: number, towards: number): number {
    const weights = this.#weights
    return this.#factors[feature] * (weights.weightOf(feature, towards) - weights.weightOf(feature, against))
  }

  interceptOf(against: number, towards: number): number {
    return this.#weights.intercepts[towards] - this.#weights.intercepts[against]
  }

  #addInOrder({ features, count, normalizedCount }: Features): void {
    // The Normalizer's features have the lowest indices, so they stay first.
    const sorted = features.slice(0, count).sort()
    for (let from = 0, to = 0; from < count; from = to) {
      const feature = sorted[from]
      while (to < count && sorted[to] === feature) to++
      const value = (to - from) * this.#factors[feature] * (from < normalizedCount ? this.scale : 1)
      for (let k = 0; k < this.scores.length; k++)
        this.scores[k] += value * this.#weights.weightOf(feature, k)
    }
  }
}
