import { Curvature } from './curvature.ts'
import { addScaled, dot, norm } from './dense.ts'
import { backtrack, strongWolfe, type Trial } from './line-search.ts'

/** A smooth function: it gives its value at `x`, and fills in `gradient`. */
export type Objective = (x: Float64Array, gradient: Float64Array) => number

export interface MinimizeOptions {
  maxIterations: number
  tolerance: number
  /** An L1 penalty for each coordinate. With it the method is OWL-QN, and without it L-BFGS. */
  l1?: Float64Array
  /** `spark` stops where Spark would. `converge` stops when the value has settled, wherever it began. */
  style: 'spark' | 'converge'
}

/** `value` and `slopes` include the L1 penalty; `smoothValue` and `gradient` do not. */
interface Point {
  x: Float64Array
  smoothValue: number
  gradient: Float64Array
  value: number
  slopes: Float64Array
}

const SPARK_WINDOW = 20
const SETTLING_WINDOW = 3

function evaluate(objective: Objective, x: Float64Array, l1: Float64Array | undefined): Point {
  const gradient = new Float64Array(x.length)
  const smoothValue = objective(x, gradient)
  if (l1 === undefined) return { x, smoothValue, gradient, value: smoothValue, slopes: gradient }
  let value = smoothValue
  const slopes = gradient.map((slope, i) => {
    value += l1[i] * Math.abs(x[i])
    // At the kink, the pseudo-gradient is the one-sided slope that leads down, if either does.
    if (x[i] === 0) return Math.sign(slope) * Math.max(Math.abs(slope) - l1[i], 0)
    return slope + Math.sign(x[i]) * l1[i]
  })
  return { x, smoothValue, gradient, value, slopes }
}

/** Searches along `direction`, and gives the next point unless the search fails. */
function advance(
  objective: Objective,
  from: Point,
  direction: Float64Array,
  isFirst: boolean,
  { l1, style }: MinimizeOptions,
): Point | undefined {
  if (l1) for (let i = 0; i < l1.length; i++) if (!(direction[i] * from.slopes[i] < 0)) direction[i] = 0
  const origin = { step: 0, value: from.value, slope: dot(from.slopes, direction) }
  const probe = (step: number): Trial & { point: Point } => {
    const x = addScaled(from.x, step, direction)
    // OWL-QN stays in the current orthant: a coordinate that would cross zero stops there.
    if (l1) for (let i = 0; i < x.length; i++) if (x[i] * from.x[i] < 0) x[i] = 0
    const point = evaluate(objective, x, l1)
    return { step, value: point.value, slope: dot(point.slopes, direction), point }
  }
  if (l1) {
    const pace = isFirst ? { first: 0.5 / norm(from.gradient), shrink: 0.1 } : { first: 1, shrink: 0.5 }
    const firstValue = style === 'spark' ? from.smoothValue : undefined
    return backtrack(probe, origin, { ...pace, firstValue })?.point
  }
  const found = strongWolfe(probe, origin, isFirst && style === 'spark' ? 1 / norm(direction) : 1)
  return found && found.step * norm(from.gradient) >= 1e-10 ? found.point : undefined
}

function hasConverged(
  path: readonly Omit<Point, 'x' | 'gradient' | 'slopes'>[],
  options: MinimizeOptions,
): boolean {
  const { value } = path[path.length - 1]
  if (options.style === 'converge') {
    const earlier = path.at(-1 - SETTLING_WINDOW)
    return earlier !== undefined && Math.abs(earlier.value - value) <= options.tolerance * Math.abs(value)
  }
  if (path.length <= SPARK_WINDOW) return false
  const largest = Math.max(...path.slice(-SPARK_WINDOW).map((point) => point.smoothValue))
  return Math.abs(value - largest) <= options.tolerance * Math.abs(path[0].value)
}

/** Minimises as Spark does through Breeze. `history` holds the value at the start and after each attempt. */
export function minimize(
  objective: Objective,
  start: Float64Array,
  options: MinimizeOptions,
): { x: Float64Array; history: number[] } {
  const curvature = new Curvature()
  let point = evaluate(objective, start, options.l1)
  const path = [{ value: point.value, smoothValue: point.smoothValue }]
  const history = [point.value]
  // One failed search clears the curvature and tries again; a second in a row is the end.
  for (let failures = 0; failures < 2; history.push(point.value)) {
    const isFlat = norm(point.slopes) <= Math.max(options.tolerance * Math.abs(point.value), 1e-8)
    if (path.length > options.maxIterations || isFlat || hasConverged(path, options)) break
    const direction = curvature.direction(point.slopes)
    const next = direction && advance(objective, point, direction, path.length === 1, options)
    if (next === undefined) {
      failures++
      curvature.clear()
      continue
    }
    failures = 0
    curvature.record(point.x, next.x, point.gradient, next.gradient)
    point = next
    path.push({ value: point.value, smoothValue: point.smoothValue })
  }
  return { x: point.x, history }
}
