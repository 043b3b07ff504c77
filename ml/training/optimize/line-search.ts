// Spark stops long before convergence, so its numbers depend on every constant and branch of Breeze's searches.

/** The objective at `step` along a direction, and its slope there. */
export interface Trial {
  step: number
  value: number
  slope: number
}

type Probe<T extends Trial> = (step: number) => T

const DECREASE = 1e-4
const CURVATURE = 0.9
const WOLFE_TRIALS = 10
const BACKTRACKING_TRIALS = 20

function fallsShort(origin: Trial, step: number, value: number): boolean {
  return value > origin.value + DECREASE * step * origin.slope
}

function isFlatEnough(origin: Trial, trial: Trial): boolean {
  return Math.abs(trial.slope) <= CURVATURE * Math.abs(origin.slope)
}

/** The minimum of the cubic through two trials (Nocedal and Wright, 3.59), kept away from both ends. */
function interpolate(a: Trial, b: Trial): number {
  const [left, right] = a.step > b.step ? [b, a] : [a, b]
  const width = right.step - left.step
  const d1 = left.slope + right.slope - (3 * (right.value - left.value)) / width
  const d2 = Math.sqrt(d1 * d1 - left.slope * right.slope)
  const step = right.step - (width * (right.slope + d2 - d1)) / (right.slope - left.slope + 2 * d2)
  return Math.min(Math.max(step, left.step + 0.1 * width), left.step + 0.9 * width)
}

function zoom<T extends Trial>(probe: Probe<T>, origin: Trial, best: Trial, other: Trial): T | undefined {
  let [low, high] = [best, other]
  for (let i = 0; i < WOLFE_TRIALS; i++) {
    const trial = probe(interpolate(low, high))
    if (fallsShort(origin, trial.step, trial.value) || trial.value >= low.value) {
      high = trial
      continue
    }
    if (isFlatEnough(origin, trial)) return trial
    if (trial.slope * (high.step - low.step) >= 0) high = low
    low = trial
  }
  return undefined
}

/** A step that meets the strong Wolfe conditions, or undefined if none is found. */
export function strongWolfe<T extends Trial>(probe: Probe<T>, origin: Trial, first: number): T | undefined {
  if (origin.slope > 0) return undefined
  let previous = origin
  let step = first
  for (let i = 0; i < WOLFE_TRIALS; i++) {
    const trial = probe(step)
    if (!Number.isFinite(trial.value)) {
      step /= 2
      continue
    }
    if (fallsShort(origin, step, trial.value) || (i > 0 && trial.value >= previous.value)) {
      return zoom(probe, origin, previous, trial)
    }
    if (isFlatEnough(origin, trial)) return trial
    if (trial.slope >= 0) return zoom(probe, origin, trial, previous)
    previous = trial
    step *= 1.5
  }
  return undefined
}

/** OWL-QN's search. Breeze judges the first trial by `firstValue`, if given, in place of the trial's own. */
export function backtrack<T extends Trial>(
  probe: Probe<T>,
  origin: Trial,
  { first, shrink, firstValue }: { first: number; shrink: number; firstValue: number | undefined },
): T | undefined {
  let trial = probe(first)
  for (let i = 1; i < BACKTRACKING_TRIALS; i++) {
    const tooLong = fallsShort(origin, trial.step, i === 1 ? (firstValue ?? trial.value) : trial.value)
    if (!tooLong && isFlatEnough(origin, trial)) break
    const step = trial.step * (!tooLong && trial.slope < CURVATURE * origin.slope ? 2.1 : shrink)
    if (step < 1e-10 || step > 1e10) return undefined
    trial = probe(step)
  }
  return trial
}
