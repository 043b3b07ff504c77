// Stochastic dual coordinate ascent (Shalev-Shwartz and Zhang, 2013) for a softmax with an L2 penalty.
//
// Each row has a distribution q over the classes, which at the optimum is its prediction, and the weights are the sum
// of each row times its label less its q. L-BFGS keeps some 25 copies of the weights and needs about a hundred passes
// over the rows. This keeps one copy and needs about ten, and a step writes only to the classes whose q has moved.
import { largeArray } from '../../features/large-array.ts'
import type { Labels } from '../../features/matrix.ts'
import { addRows, softmax } from '../../model/class-weights.ts'
import type { Folded } from '../logistic/repeats.ts'
import { dot } from '../optimize/dense.ts'
import { solveRow } from './dual-step.ts'
import { RowReader } from './row-reader.ts'

export interface DualProblem {
  matrix: Folded
  labels: Labels
  weights: Float64Array
  /** The features are the matrix's columns times these. */
  factors: Float64Array
  /** Where the intercepts start. There is one for each class. */
  intercepts: Float64Array
  fitIntercept: boolean
  /** The strength of the penalty, above 0. */
  ridge: number
  maxIterations: number
  /** Fitting stops when the duality gap, which bounds the distance to the optimum, is this share of the objective. */
  tolerance: number
}

export interface Solution {
  /** A row for each column, with an entry for each class. */
  table: Float64Array
  intercepts: Float64Array
  history: number[]
}

/** The square of the constant feature that carries the intercepts, as a share of a row's mean square length. */
const INTERCEPT_SHARE = 0.02
/** Keeps the step of a row with no features, or no weight, defined. */
const LEAST_STIFFNESS = 1e-12

/** Shuffles in place, in the same way on every run. */
function shuffler(order: Uint32Array): () => void {
  let state = 1
  return () => {
    for (let i = order.length - 1; i > 0; i--) {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0
      const j = Math.floor((state / 2 ** 32) * (i + 1))
      ;[order[i], order[j]] = [order[j], order[i]]
    }
  }
}

class DualAscent {
  readonly table: Float64Array
  readonly intercepts: Float64Array
  /** Weighted means over the rows, as each stood when the pass reached it. */
  loss = 0
  gap = 0
  readonly #problem: DualProblem
  readonly #reader: RowReader
  readonly #duals: Float32Array
  readonly #totalWeight: number
  readonly #squares: Float64Array
  readonly #interceptSquare: number
  /** For each class, the sum over the rows of label less q, in the units of the weights. It is 0 at the optimum. */
  readonly #imbalance: Float64Array
  readonly #scores: Float64Array
  readonly #next: Float64Array
  readonly #moved: Int32Array

  constructor(problem: DualProblem) {
    const { matrix, labels, factors, weights, intercepts } = problem
    const classes = intercepts.length
    const reader = new RowReader(matrix)
    this.#problem = problem
    this.#reader = reader
    this.table = largeArray(Float64Array, matrix.columns * classes)
    this.intercepts = intercepts.slice()
    this.#duals = largeArray(Float32Array, labels.length * classes)
    for (let row = 0; row < labels.length; row++) this.#duals[row * classes + labels[row]] = 1
    this.#totalWeight = weights.reduce((sum, weight) => sum + weight, 0)
    this.#squares = weights.map((_, row) => {
      reader.read(row, factors)
      const values = reader.values.subarray(0, reader.length)
      return dot(values, values)
    })
    const meanSquare = dot(this.#squares, weights) / this.#totalWeight
    this.#interceptSquare = problem.fitIntercept ? INTERCEPT_SHARE * meanSquare : 0
    this.#imbalance = new Float64Array(classes)
    this.#scores = new Float64Array(classes)
    this.#next = new Float64Array(classes)
    this.#moved = new Int32Array(classes)
  }

  pass(order: Uint32Array): void {
    this.loss = 0
    this.gap = 0
    for (const row of order) this.#step(row)
    // The constant feature is penalised, and an intercept must not be. So its penalty is measured anew from where it
    // now stands, which is the method of multipliers.
    for (let k = 0; k < this.intercepts.length; k++) {
      const pull = this.#interceptSquare * this.#imbalance[k]
      this.intercepts[k] += pull
      this.gap += (this.#problem.ridge * pull * this.#imbalance[k]) / 2
    }
  }

  #step(row: number): void {
    const { labels, weights, factors, ridge, tolerance } = this.#problem
    const reader = this.#reader
    const scores = this.#scores
    const next = this.#next
    const duals = this.#duals
    const classes = scores.length
    const first = row * classes
    const share = weights[row] / this.#totalWeight
    const stiffness = Math.max(
      (share / ridge) * (this.#squares[row] + this.#interceptSquare),
      LEAST_STIFFNESS,
    )

    reader.read(row, factors)
    scores.set(this.intercepts)
    addRows(this.table, reader.columns, reader.values, reader.length, scores)
    const level = softmax(scores, next)
    this.loss += share * (level - scores[labels[row]])
    for (let k = 0; k < classes; k++) {
      // A row's part of the gap is the divergence of its q from its prediction.
      const q = duals[first + k]
      this.gap += share * (next[k] - q + (q > 0 ? q * (Math.log(q) - scores[k] + level) : 0))
      scores[k] += stiffness * q
    }
    solveRow(scores, stiffness, level, next)

    // Moves this small are left out: together they add far less to the gap than it is allowed.
    const negligible = (0.1 * tolerance) / classes
    let count = 0
    for (let k = 0; k < classes; k++) {
      const before = duals[first + k]
      if (Math.abs(next[k] - before) <= negligible) continue
      duals[first + k] = next[k]
      next[k] = (share / ridge) * (before - duals[first + k])
      this.#imbalance[k] += next[k]
      this.intercepts[k] += this.#interceptSquare * next[k]
      this.#moved[count++] = k
    }
    reader.addTo(this.table, next, this.#moved, count)
  }
}

/** `history` has the objective at the start, and then as each pass met it. */
export function ascendDual(problem: DualProblem): Solution {
  const { labels, weights, intercepts, ridge, maxIterations, tolerance } = problem
  const ascent = new DualAscent(problem)
  const order = Uint32Array.from(labels, (_, row) => row)
  const shuffle = shuffler(order)
  const level = softmax(intercepts, new Float64Array(intercepts.length))
  const summed = weights.reduce((sum, weight, row) => sum + weight * (level - intercepts[labels[row]]), 0)
  const history = [summed / weights.reduce((sum, weight) => sum + weight, 0)]
  while (problem.matrix.columns > 0 && history.length <= maxIterations) {
    shuffle()
    ascent.pass(order)
    const objective = ascent.loss + (ridge * dot(ascent.table, ascent.table)) / 2
    history.push(objective)
    if (ascent.gap <= tolerance * objective) break
  }
  return { table: ascent.table, intercepts: ascent.intercepts, history }
}
