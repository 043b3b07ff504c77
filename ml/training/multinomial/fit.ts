import { StreamscoreError } from '../../../base/errors.ts'
import { largeArray } from '../../features/large-array.ts'
import { documentCounts, type Labels } from '../../features/matrix.ts'
import { ClassWeights, checkWeightCount, MAX_WEIGHTS } from '../../model/class-weights.ts'
import { compact, moments } from '../logistic/columns.ts'
import { type FitInput, rowWeights, unitOf } from '../logistic/fit.ts'
import type { LogisticParams } from '../logistic/params.ts'
import { type Folded, foldRepeats } from '../logistic/repeats.ts'
import { minimize } from '../optimize/minimize.ts'
import { ascendDual, type Solution } from './dual-ascent.ts'
import { interceptsOf, softmaxObjective } from './objective.ts'

export interface MultinomialFit {
  weights: ClassWeights
  objectiveHistory: readonly number[]
}

/** The columns that occur, and the classes that the solver is to see. */
interface Reduced {
  matrix: Folded
  factors: Float64Array
  labels: Labels
  weights: Float64Array
  /** The summed weight of each class's rows. */
  byClass: Float64Array
  strength: number
}

/** L-BFGS keeps some 25 copies of the weights, so it is allowed fewer. */
const MAX_LBFGS_WEIGHTS = MAX_WEIGHTS / 8
/** Dual ascent keeps four bytes for each row and class. */
const MAX_DUALS = 2 ** 28
/** The optimum gives a class with no rows an intercept of minus infinity. This is as good, and is finite. */
const ABSENT_INTERCEPT = -20

function centred(values: Float64Array): Float64Array {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length
  for (let k = 0; k < values.length; k++) values[k] -= mean
  return values
}

/** As Spark's LogisticRegression does it: standardized and centred, from the smoothed log priors. */
function solveByLbfgs(reduced: Reduced, params: LogisticParams): Solution {
  const { matrix, factors, labels, weights, byClass, strength } = reduced
  const { solver, fitIntercept, elasticNetParam } = params
  const { columns } = matrix
  const classes = byClass.length
  const { means, deviations } = moments(matrix, weights)
  const centres = fitIntercept && solver !== 'spark2' ? means : new Float64Array(columns)
  const lasso = strength * elasticNetParam
  const ridge = strength * (1 - elasticNetParam)
  const [units, l2] = Array.from({ length: 2 }, () => new Float64Array(columns + 1))
  const start = new Float64Array((columns + 1) * classes)
  const l1 = lasso > 0 ? new Float64Array(start.length) : undefined
  for (let j = 0; j < columns; j++) {
    if (deviations[j] === 0) continue
    const penalised = params.standardization ? deviations[j] : 1 / Math.abs(factors[j])
    units[j] = unitOf(solver, deviations[j], ridge * penalised ** 2)
    l2[j] = ridge * (penalised * units[j]) ** 2
    l1?.fill(lasso * penalised * units[j], j * classes, (j + 1) * classes)
  }
  if (fitIntercept) {
    units[columns] = unitOf(solver, 1, 0)
    start.set(centred(byClass.map((weight) => Math.log1p(weight) / units[columns])), columns * classes)
  }

  const problem = { matrix, labels, classes, weights, units, centres, l2 }
  const { x, history } = minimize(softmaxObjective(problem), start, {
    maxIterations: params.maxIter,
    tolerance: params.tol,
    l1,
    style: solver === 'converge' ? 'converge' : 'spark',
  })
  const table = x.slice(0, columns * classes)
  for (let j = 0; j < columns; j++) {
    const row = table.subarray(j * classes, (j + 1) * classes)
    for (let k = 0; k < classes; k++) row[k] = (row[k] * units[j]) / factors[j]
    // Without a penalty, nothing else decides what is added to every class alike.
    if (strength === 0) centred(row)
  }
  return { table, intercepts: centred(interceptsOf(problem, x)), history }
}

function solveByDualAscent(
  { byClass, strength, ...rest }: Reduced,
  { fitIntercept, maxIter, tol }: LogisticParams,
): Solution {
  const intercepts = fitIntercept ? centred(byClass.map(Math.log)) : new Float64Array(byClass.length)
  const problem = {
    ...rest,
    intercepts,
    fitIntercept,
    ridge: strength,
    maxIterations: maxIter,
    tolerance: tol,
  }
  const solution = ascendDual(problem)
  // The fit is no more exact than `tol`. Digits and weights far below that would only fill the model's file.
  const { table } = solution
  for (let i = 0; i < table.length; i++) table[i] = Math.abs(table[i]) < tol ? 0 : Math.fround(table[i])
  return solution
}

/** The factors, with 0 for as many of the rarest columns as leaves `most`. Columns that are equally rare go together. */
function withoutRarest({ matrix, factors }: FitInput, most: number): Float64Array {
  const counts = documentCounts(matrix)
  const kept = largeArray(Float64Array, matrix.columns).fill(1)
  if (factors) kept.set(factors)
  const columnsInSoManyRows = new Uint32Array(matrix.offsets.length)
  for (let j = 0; j < kept.length; j++) if (kept[j] !== 0) columnsInSoManyRows[counts[2 * j]]++
  let least = columnsInSoManyRows.length
  for (let taken = 0; least > 1 && taken + columnsInSoManyRows[least - 1] <= most; )
    taken += columnsInSoManyRows[--least]
  for (let j = 0; j < kept.length; j++) if (counts[2 * j] < least) kept[j] = 0
  return kept
}

/** Gives the classes that had no rows their places again. */
function withAbsentClasses(
  { table, intercepts, history }: Solution,
  present: number[],
  classes: number,
): Solution {
  if (present.length === classes) return { table, intercepts, history }
  const columns = table.length / present.length
  const full = {
    table: largeArray(Float64Array, columns * classes),
    intercepts: new Float64Array(classes),
    history,
  }
  full.intercepts.fill(ABSENT_INTERCEPT)
  present.forEach((label, k) => {
    full.intercepts[label] = intercepts[k]
    for (let j = 0; j < columns; j++) full.table[j * classes + label] = table[j * present.length + k]
  })
  return full
}

export function fitMultinomial(
  set: FitInput,
  classes: number,
  params: LogisticParams,
  owner: string,
): MultinomialFit {
  const { labels } = set
  const { solver, fitIntercept, standardization, elasticNetParam } = params
  const weights = rowWeights(set, params.recency)
  const byClass = new Float64Array(classes)
  for (let row = 0; row < labels.length; row++) byClass[labels[row]] += weights[row]
  const everyClass = Array.from(byClass, (_, label) => label)
  const present = everyClass.filter((label) => byClass[label] > 0)
  if (present.length === 0) throw new StreamscoreError('too-few-labels', `${owner} has no rows to fit.`)
  if (present.length === 1 && fitIntercept) {
    const intercepts = byClass.map((weight) => (weight > 0 ? Number.POSITIVE_INFINITY : 0))
    const none = new ClassWeights(set.matrix.columns, new Uint32Array(), new Float64Array(), intercepts)
    return { weights: none, objectiveHistory: [0] }
  }

  const strength = params.regParam / labels.length ** params.regDecay
  const isDual = solver === 'converge' && strength > 0 && elasticNetParam === 0 && !standardization
  const { matrix, original } = compact(
    set.matrix,
    params.maxWeights > 0 ? withoutRarest(set, params.maxWeights / classes) : set.factors,
  )
  checkWeightCount(classes, original.length, owner, isDual ? MAX_WEIGHTS : MAX_LBFGS_WEIGHTS)
  if (isDual && labels.length * classes > MAX_DUALS) {
    const most = Math.floor(MAX_DUALS / classes).toLocaleString('en-US')
    throw new StreamscoreError('too-large', `${owner} can fit ${classes} classes on ${most} rows at most.`)
  }
  // Spark's solvers take their steps on every class, even one that has no rows.
  const solved = solver === 'converge' && fitIntercept ? present : everyClass
  const numbers = new Uint16Array(classes)
  for (const [k, label] of solved.entries()) numbers[label] = k
  const reduced: Reduced = {
    matrix: foldRepeats(matrix),
    factors: Float64Array.from(original, (column) => set.factors?.[column] ?? 1),
    labels: Uint16Array.from(labels, (label) => numbers[label]),
    weights,
    byClass: Float64Array.from(solved, (label) => byClass[label]),
    strength,
  }
  const solution = (isDual ? solveByDualAscent : solveByLbfgs)(reduced, params)
  const { table, intercepts, history } = withAbsentClasses(solution, solved, classes)
  return {
    weights: new ClassWeights(set.matrix.columns, Uint32Array.from(original), table, intercepts),
    objectiveHistory: history,
  }
}
