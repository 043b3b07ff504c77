import { StreamscoreError } from '../../base/errors.ts'
import { type Columns, Dataset } from '../../schemas/dataset/dataset.ts'
import { combinedFactors, type FeaturePlan, planFeatures } from '../features/feature-plan.ts'
import { Featurizer } from '../features/featurizer.ts'
import {
  type ClassCounts,
  classCounts,
  documentCounts,
  type Labels,
  type Matrix,
  normalizingLead,
} from '../features/matrix.ts'
import { IdSet } from '../model/id-set.ts'
import { Model } from '../model/model.ts'
import { inputColumnsOf, PipelineModel } from '../pipeline/pipeline.ts'
import type { Recipe } from '../pipeline/recipe.ts'
import type { Stage, Transformer } from '../pipeline/stage.ts'
import { createStage } from '../stages/catalog.ts'
import { LogisticRegression } from '../stages/logistic-regression.ts'
import type { Weighting } from '../stages/weighting.ts'

/** Labelled records, oldest first. */
export interface Examples {
  /** What `featurize` gave for each row, end to end. Fitting overwrites it. */
  features: Uint32Array
  /** Where each row's features begin, and lastly where they end. */
  offsets: Uint32Array
  labels: Labels
  /** What the labels number, where the data set's classes are `auto`. */
  classes?: readonly string[] | undefined
  /** What `hashId` gave for each row. */
  idHashes: Uint32Array
  /** Each row's date in milliseconds since 1970, or NaN where it has none. */
  dates?: Float64Array
}

/** Two plans with the same key give every token the same index and scale. */
function keyOf({ blocks, normalized }: FeaturePlan): string {
  const chains = blocks.map(({ splitter, filters, counter }) => [splitter, ...filters, counter])
  return JSON.stringify([normalized, chains.map((chain) => chain.map(({ type, params }) => [type, params]))])
}

/** Fits a recipe as `Pipeline.fit` would, through the same estimators, but from compact features. */
export class Learner {
  readonly recipe: Recipe
  readonly dataset: Dataset
  readonly inputColumns: readonly string[]
  readonly #stages: Stage[]
  readonly #classifier: LogisticRegression
  readonly #plan: FeaturePlan
  readonly #featurizer: Featurizer

  constructor(recipe: Recipe) {
    this.recipe = recipe
    this.dataset = new Dataset(recipe.dataset)
    // Uids by position make the same examples give the same bytes.
    this.#stages = recipe.stages.map((spec, i) => createStage({ uid: `${spec.type}_${i + 1}`, ...spec }))
    const classifier = this.#stages.at(-1)
    if (!(classifier instanceof LogisticRegression)) {
      throw new StreamscoreError('bad-config', 'The last stage must be a LogisticRegression.')
    }
    if (classifier.params.weightCol !== '') {
      const message = `${classifier.uid}: weightCol works only in the library, as records carry no weights.`
      throw new StreamscoreError('unsupported', message)
    }
    if (!this.dataset.isAuto) classifier.checkClasses(this.dataset.classes.length)
    this.#classifier = classifier
    this.#plan = planFeatures(this.#stages, classifier)
    const idle = this.#stages.find((stage) => !this.#plan.used.has(stage))
    if (idle)
      throw new StreamscoreError('bad-config', `${idle.uid} writes "${idle.outputs[0]}", which is not used.`)
    this.dataset.checkNewFeatures(inputColumnsOf(this.#stages))
    this.inputColumns = this.#plan.inputColumns
    this.#featurizer = new Featurizer(this.#plan)
  }

  /** Whether it takes Spark's very steps, and so must be given the very rows that Spark would have. */
  get followsSpark(): boolean {
    return this.#classifier.params.solver !== 'converge'
  }

  /** Whether `model` was fitted by this recipe: the same data set, and the same stages with the same parameters. */
  isRecipeOf({ dataset, pipeline }: Model): boolean {
    const described = (stages: readonly Stage[]): unknown =>
      stages.map(({ type, params }) => [type.replace(/Model$/, ''), params])
    return (
      dataset.digest === this.dataset.digest &&
      JSON.stringify(described(pipeline.stages)) === JSON.stringify(described(this.#stages))
    )
  }

  /** The features of a prepared record, until the next call. They depend on the recipe alone, never on a fit. */
  featurize(record: Columns): Uint32Array {
    this.#featurizer.readRecord(record)
    return this.#featurizer.features.subarray(0, this.#featurizer.count)
  }

  /** The same, where `spans[2i]` and `spans[2i + 1]` delimit the UTF-8 of `inputColumns[i]`. */
  featurizeBytes(bytes: Uint8Array, spans: Int32Array): Uint32Array {
    this.#featurizer.readBytes(bytes, spans)
    return this.#featurizer.features.subarray(0, this.#featurizer.count)
  }

  /**
   * `warmStart` shortens the way to the optimum without moving it. So it is ignored by Spark's solvers, which
   * stop short of the optimum, by a fit of more than two classes, and when its features are not these.
   */
  fit(
    { features, offsets, labels, classes: names, idHashes, dates }: Examples,
    { warmStart }: { warmStart?: Model } = {},
  ): Model {
    const plan = this.#plan
    const matrix: Matrix = { columns: plan.size, offsets, indices: features }
    const dataset = this.dataset.isAuto && names ? this.dataset.withClasses(names) : this.dataset
    const classes = dataset.classes.length
    const fitted = new Map<Stage, Transformer>()
    let counts: Uint32Array | undefined
    const factors = combinedFactors(plan, ({ stage, offset, size }) => {
      counts ??= documentCounts(matrix, labels)
      const own = counts.subarray(2 * offset, 2 * (offset + size))
      const byClass = (): ClassCounts[] => classCounts(matrix, labels, offset, size)
      const model = (stage as Weighting).fitCounts(own, labels.length, classes > 2 ? byClass : undefined)
      fitted.set(stage, model)
      // A later weighting of the same features finds them in no row once they are zeroed.
      for (let i = 0; i < size; i++) if (model.factors[i] === 0) own[2 * i] = own[2 * i + 1] = 0
      return model
    })
    if (plan.normalized > 0) matrix.lead = normalizingLead(matrix, plan.normalized, factors)
    const start = warmStart?.finite && keyOf(warmStart.plan) === keyOf(plan) ? warmStart : undefined
    fitted.set(
      this.#classifier,
      this.#classifier.fitMatrix({ matrix, labels, dates, factors, start }, classes),
    )
    return new Model({
      preset: this.recipe.preset,
      dataset,
      pipeline: new PipelineModel(this.#stages.map((stage) => fitted.get(stage) ?? (stage as Transformer))),
      fittedOn: new IdSet(idHashes),
      examples: labels.length,
    })
  }
}
