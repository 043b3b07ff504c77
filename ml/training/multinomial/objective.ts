import type { Labels } from '../../features/matrix.ts'
import { addRows, softmax } from '../../model/class-weights.ts'
import type { Folded } from '../logistic/repeats.ts'
import type { Objective } from '../optimize/minimize.ts'
import { RowReader } from './row-reader.ts'

/** The optimiser's vector has a row for each column, then one for the intercepts. A row has an entry for each class. */
export interface SoftmaxProblem {
  matrix: Folded
  labels: Labels
  classes: number
  weights: Float64Array
  /** What one unit of a row's coordinates adds to its weights, or to the intercepts. 0 holds them at 0. */
  units: Float64Array
  /** What is subtracted from each column. It is never done to the matrix, which would then be dense. */
  centres: Float64Array
  /** For each row of the vector. */
  l2: Float64Array
}

/** The intercepts that `x` stands for, on columns that are not centred. */
export function interceptsOf(
  { matrix, classes, units, centres }: SoftmaxProblem,
  x: Float64Array,
): Float64Array {
  const intercepts = x.slice(matrix.columns * classes).map((value) => value * units[matrix.columns])
  for (let j = 0; j < matrix.columns; j++) {
    const shift = units[j] * centres[j]
    for (let k = 0; k < classes; k++) intercepts[k] -= shift * x[j * classes + k]
  }
  return intercepts
}

/** The weighted mean log loss of a softmax, plus the L2 penalty. */
export function softmaxObjective(problem: SoftmaxProblem): Objective {
  const { matrix, labels, classes, weights, units, centres, l2 } = problem
  const reader = new RowReader(matrix)
  const totalWeight = weights.reduce((sum, weight) => sum + weight, 0)
  const [scores, residuals, summed] = Array.from({ length: 3 }, () => new Float64Array(classes))
  const everyClass = Int32Array.from(scores, (_, k) => k)
  return (x, gradient) => {
    const intercepts = interceptsOf(problem, x)
    let value = 0
    gradient.fill(0)
    summed.fill(0)
    for (let row = 0; row < labels.length; row++) {
      const share = weights[row] / totalWeight
      reader.read(row, units)
      scores.set(intercepts)
      addRows(x, reader.columns, reader.values, reader.length, scores)
      value += share * (softmax(scores, residuals) - scores[labels[row]])
      residuals[labels[row]] -= 1
      for (let k = 0; k < classes; k++) {
        residuals[k] *= share
        summed[k] += residuals[k]
      }
      reader.addTo(gradient, residuals, everyClass, classes)
    }
    let penalty = 0
    for (let j = 0; j < matrix.columns; j++) {
      const shift = units[j] * centres[j]
      for (let k = 0, at = j * classes; k < classes; k++, at++) {
        gradient[at] += l2[j] * x[at] - shift * summed[k]
        penalty += l2[j] * x[at] * x[at]
      }
    }
    for (let k = 0; k < classes; k++)
      gradient[matrix.columns * classes + k] = summed[k] * units[matrix.columns]
    return value + penalty / 2
  }
}
