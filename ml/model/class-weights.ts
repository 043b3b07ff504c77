import { StreamscoreError } from '../../base/errors.ts'
import { largeArray } from '../features/large-array.ts'
import { checkWidth } from '../features/matrix.ts'
import type { Learned } from '../pipeline/stage.ts'

/** Of classes times the features that have weights. This many take 512 MiB. */
export const MAX_WEIGHTS = 2 ** 26

export function checkWeightCount(
  classes: number,
  features: number,
  owner: string,
  limit: number = MAX_WEIGHTS,
): void {
  if (classes * features <= limit) return
  const [k, f, most] = [classes, features, limit].map((n) => n.toLocaleString('en-US'))
  const problem = `${owner} would have a weight for each of ${k} classes and ${f} features, and the limit is ${most} weights.`
  throw new StreamscoreError(
    'too-large',
    `${problem} Use the general preset, or set the stage's maxWeights, to leave out the rarest features.`,
  )
}

/** Adds `value` times a row of `table` to `scores`, for each of the first `length` rows and values. */
export function addRows(
  table: Float64Array,
  rows: Int32Array,
  values: Float64Array,
  length: number,
  scores: Float64Array,
): void {
  const classes = scores.length
  let i = 0
  // Fitting and scoring spend most of their time here. Four rows at once save three loads and stores in four.
  for (; i + 3 < length; i += 4) {
    const a = (rows[i] * classes) | 0
    const b = (rows[i + 1] * classes) | 0
    const c = (rows[i + 2] * classes) | 0
    const d = (rows[i + 3] * classes) | 0
    const va = values[i]
    const vb = values[i + 1]
    const vc = values[i + 2]
    const vd = values[i + 3]
    for (let k = 0; k < classes; k++) {
      scores[k] +=
        va * table[(a + k) | 0] +
        vb * table[(b + k) | 0] +
        (vc * table[(c + k) | 0] + vd * table[(d + k) | 0])
    }
  }
  for (; i < length; i++) {
    const at = (rows[i] * classes) | 0
    const value = values[i]
    for (let k = 0; k < classes; k++) scores[k] += value * table[(at + k) | 0]
  }
}

/** Writes the probabilities that `scores` stand for, and gives the logarithm of the sum of their exponentials. */
export function softmax(scores: Float64Array, into: Float64Array): number {
  let most = Number.NEGATIVE_INFINITY
  for (let k = 0; k < scores.length; k++) if (scores[k] > most) most = scores[k]
  let sum = 0
  for (let k = 0; k < scores.length; k++) {
    // Subtracting would make NaN of the infinite intercept that a fit on one class has.
    into[k] = scores[k] === most ? 1 : Math.exp(scores[k] - most)
    sum += into[k]
  }
  for (let k = 0; k < scores.length; k++) into[k] /= sum
  return most + Math.log(sum)
}

/** A linear score for each class. Only the features that have a weight take room. */
export class ClassWeights {
  readonly numFeatures: number
  /** The features that have weights, in any order. */
  readonly features: Uint32Array
  /** A row for each of `features`, with an entry for each class. */
  readonly table: Float64Array
  readonly intercepts: Float64Array
  /** For each feature, its row plus one, or 0. */
  readonly rowNumbers: Int32Array

  constructor(numFeatures: number, features: Uint32Array, table: Float64Array, intercepts: Float64Array) {
    checkWidth(numFeatures, 'The classifier')
    if (table.length !== features.length * intercepts.length || features.some((i) => i >= numFeatures)) {
      throw new StreamscoreError(
        'bad-model',
        "The classifier's weights do not match its features and classes.",
      )
    }
    this.numFeatures = numFeatures
    this.features = features
    this.table = table
    this.intercepts = intercepts
    this.rowNumbers = largeArray(Int32Array, numFeatures)
    for (let row = 0; row < features.length; row++) this.rowNumbers[features[row]] = row + 1
  }

  static fromLearned({ numFeatures, features, table, intercepts }: Learned): ClassWeights {
    return new ClassWeights(numFeatures[0], Uint32Array.from(features), table, intercepts)
  }

  get numClasses(): number {
    return this.intercepts.length
  }

  get learned(): Learned {
    return {
      numFeatures: Float64Array.of(this.numFeatures),
      features: Float64Array.from(this.features),
      table: this.table,
      intercepts: this.intercepts,
    }
  }

  weightOf(feature: number, label: number): number {
    const row = this.rowNumbers[feature] - 1
    return row < 0 ? 0 : this.table[row * this.numClasses + label]
  }

  /** One class's weight for every feature. */
  coefficientsOf(label: number): Float64Array {
    return new Float64Array(this.numFeatures).map((_, feature) => this.weightOf(feature, label))
  }
}
