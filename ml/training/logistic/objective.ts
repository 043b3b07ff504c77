import type { Labels } from '../../features/matrix.ts'
import type { Objective } from '../optimize/minimize.ts'
import type { Folded } from './repeats.ts'

/** The optimiser's vector has a coordinate for each column, then one for the intercept. */
export interface Problem {
  matrix: Folded
  labels: Labels
  weights: Float64Array
  /** What one unit of each coordinate adds to its column's weight, or to the intercept. 0 holds it at 0. */
  units: Float64Array
  /** What is subtracted from each column. It is never done to the matrix, which would then be dense. */
  centres: Float64Array
  l2: Float64Array
}

// Fitting spends nearly all its time in the next two functions. Four sums at once hide the latency of adding.
function gather(indices: Uint32Array, start: number, end: number, from: Float64Array): number {
  let a = 0
  let b = 0
  let c = 0
  let d = 0
  let at = start
  for (; at + 3 < end; at += 4) {
    a += from[indices[at]]
    b += from[indices[at + 1]]
    c += from[indices[at + 2]]
    d += from[indices[at + 3]]
  }
  for (; at < end; at++) a += from[indices[at]]
  return a + b + c + d
}

function scatter(indices: Uint32Array, start: number, end: number, amount: number, into: Float64Array): void {
  let at = start
  for (; at + 3 < end; at += 4) {
    into[indices[at]] += amount
    into[indices[at + 1]] += amount
    into[indices[at + 2]] += amount
    into[indices[at + 3]] += amount
  }
  for (; at < end; at++) into[indices[at]] += amount
}

/** The summed loss. `slopes` gets its derivative by each index's weight, and last by the intercept. */
function accumulate(problem: Problem, raw: Float64Array, intercept: number, slopes: Float64Array): number {
  const { labels, weights } = problem
  const { offsets, indices, values, lead } = problem.matrix
  let loss = 0
  for (let row = 0; row < labels.length; row++) {
    const start = offsets[row] | 0
    const end = offsets[row + 1] | 0
    const split = lead ? lead.ends[row] | 0 : start
    let margin = intercept
    if (lead) margin += lead.values[row] * gather(indices, start, split, raw)
    if (values === undefined) margin += gather(indices, split, end, raw)
    else for (let at = start; at < end; at++) margin += values[at] * raw[indices[at]]

    const tail = Math.exp(-Math.abs(margin))
    loss += weights[row] * (Math.log1p(tail) + Math.max(labels[row] === 1 ? -margin : margin, 0))
    const residual = weights[row] * ((margin >= 0 ? 1 : tail) / (1 + tail) - labels[row])

    slopes[raw.length] += residual
    if (lead) scatter(indices, start, split, lead.values[row] * residual, slopes)
    if (values === undefined) scatter(indices, split, end, residual, slopes)
    else for (let at = start; at < end; at++) slopes[indices[at]] += values[at] * residual
  }
  return loss
}

/** The weighted mean log loss, plus the L2 penalty. */
export function logisticObjective(problem: Problem): Objective {
  const { units, centres, l2 } = problem
  const { columns, columnOf, timesOf } = problem.matrix
  const raw = new Float64Array(columnOf.length)
  const slopes = new Float64Array(raw.length + 1)
  const totalWeight = problem.weights.reduce((sum, weight) => sum + weight, 0)
  return (x, gradient) => {
    let intercept = x[columns] * units[columns]
    for (let j = 0; j < columns; j++) {
      raw[j] = x[j] * units[j]
      intercept -= raw[j] * centres[j]
    }
    for (let i = columns; i < raw.length; i++) raw[i] = timesOf[i] * raw[columnOf[i]]
    const loss = accumulate(problem, raw, intercept, slopes.fill(0)) / totalWeight
    for (let i = columns; i < raw.length; i++) slopes[columnOf[i]] += timesOf[i] * slopes[i]
    const residuals = slopes[raw.length]
    let penalty = 0
    for (let j = 0; j < columns; j++) {
      gradient[j] = ((slopes[j] - residuals * centres[j]) * units[j]) / totalWeight + l2[j] * x[j]
      penalty += l2[j] * x[j] * x[j]
    }
    gradient[columns] = (residuals * units[columns]) / totalWeight
    return loss + penalty / 2
  }
}
