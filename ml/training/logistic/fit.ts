import { StreamscoreError } from '../../../base/errors.ts'
import type { Labels, Matrix } from '../../features/matrix.ts'
import { minimize } from '../optimize/minimize.ts'
import { recencies } from '../recency.ts'
import { compact, moments } from './columns.ts'
import { logisticObjective } from './objective.ts'
import type { LogisticParams } from './params.ts'
import { foldRepeats } from './repeats.ts'

export interface FitInput {
  /** Fitting overwrites its entries. */
  matrix: Matrix
  labels: Labels
  weights?: Float64Array
  /** Each row's date, or NaN, for `recency`. Without them the order of the rows is taken as given. */
  dates?: Float64Array | undefined
  /** The features are the matrix's columns times these, which spares a weighted copy of it. */
  factors?: Float64Array
  /** Where the `converge` solver starts: a weight for each of the matrix's own columns, and an intercept. */
  start?: { weightOf(column: number): number; intercept: number }
}

export interface LogisticFit {
  coefficients: Float64Array
  intercept: number
  objectiveHistory: readonly number[]
}

/**
 * The `converge` solver scales each coordinate by an estimate of its curvature, this share of the feature's
 * variance plus the penalty. It is far below the 1/4 of a coin toss because most rows are soon fitted well.
 */
const CURVATURE_SHARE = 0.02

/** What one unit of the optimiser's coordinate adds to a weight, for a column with this deviation and L2 penalty. */
export function unitOf(solver: LogisticParams['solver'], deviation: number, penalty: number): number {
  return 1 / (solver === 'converge' ? Math.sqrt(CURVATURE_SHARE * deviation ** 2 + penalty) : deviation)
}

export function rowWeights({ labels, weights, dates }: FitInput, recency: number): Float64Array {
  const places = recencies(labels.length, recency === 1 ? undefined : dates)
  return places.map((place, row) => (weights?.[row] ?? 1) * recency ** place)
}

export function fitLogistic(set: FitInput, params: LogisticParams, owner: string): LogisticFit {
  const { labels, factors } = set
  const { solver, fitIntercept } = params
  const weights = rowWeights(set, params.recency)
  const byClass = [0, 0]
  for (let row = 0; row < labels.length; row++) byClass[labels[row]] += weights[row]
  if (byClass[0] + byClass[1] === 0)
    throw new StreamscoreError('too-few-labels', `${owner} has no rows to fit.`)
  const coefficients = new Float64Array(set.matrix.columns)
  const logOdds = fitIntercept ? Math.log(byClass[1] / byClass[0]) : 0
  if (!Number.isFinite(logOdds)) return { coefficients, intercept: logOdds, objectiveHistory: [0] }

  const { matrix: occupied, original } = compact(set.matrix, factors)
  const matrix = foldRepeats(occupied)
  const { columns } = matrix
  const { means, deviations } = moments(matrix, weights)
  const centres = fitIntercept && solver !== 'spark2' ? means : new Float64Array(columns)
  const strength = params.regParam / labels.length ** params.regDecay
  const lasso = strength * params.elasticNetParam
  const ridge = strength * (1 - params.elasticNetParam)
  const warm = solver === 'converge' ? set.start : undefined

  const [units, l1, l2, start] = Array.from({ length: 4 }, () => new Float64Array(columns + 1))
  let intercept = warm?.intercept ?? logOdds
  for (let j = 0; j < columns; j++) {
    const previous = warm?.weightOf(original[j]) ?? 0
    intercept += previous * centres[j]
    // As in Spark, a feature that never varies keeps a coefficient of 0.
    if (deviations[j] === 0) continue
    // The penalty applies to the column's weight times this.
    const penalised = params.standardization ? deviations[j] : 1 / Math.abs(factors?.[original[j]] ?? 1)
    units[j] = unitOf(solver, deviations[j], ridge * penalised ** 2)
    l1[j] = lasso * penalised * units[j]
    l2[j] = ridge * (penalised * units[j]) ** 2
    start[j] = previous / units[j]
  }
  if (fitIntercept) {
    units[columns] = unitOf(solver, 1, 0)
    start[columns] = intercept / units[columns]
  }

  const { x, history } = minimize(logisticObjective({ matrix, labels, weights, units, centres, l2 }), start, {
    maxIterations: params.maxIter,
    tolerance: params.tol,
    l1: lasso > 0 ? l1 : undefined,
    style: solver === 'converge' ? 'converge' : 'spark',
  })

  intercept = x[columns] * units[columns]
  for (let j = 0; j < columns; j++) {
    coefficients[original[j]] = (x[j] * units[j]) / (factors?.[original[j]] ?? 1)
    intercept -= x[j] * units[j] * centres[j]
  }
  return { coefficients, intercept, objectiveHistory: history }
}
