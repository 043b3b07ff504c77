// Compares a recent stretch of a stream with the stretch before it.

/** `value` is null while there is too little to compare. */
export interface DriftSignal {
  value: number | null
  threshold: number
  firing: boolean
}

/** Coarse, so that a refit, which moves every probability a little, is not taken for drift. */
const SCORE_EDGES = [0.1, 0.5, 0.9]
/** The usual reading of the population stability index calls anything above this a large shift. */
const STABILITY_LIMIT = 0.25
/** In standard errors. The signals are looked at again and again, so two would fire often by chance. */
const SURE = 4
const LEAST_SAMPLE = 100

function shares(probabilities: readonly number[]): number[] {
  // Each bin starts at one, so that an empty one has a logarithm.
  const counts = [1, ...SCORE_EDGES.map(() => 1)]
  for (const probability of probabilities) counts[SCORE_EDGES.filter((edge) => probability >= edge).length]++
  return counts.map((count) => count / (probabilities.length + counts.length))
}

function enough(before: readonly number[], recent: readonly number[]): boolean {
  return Math.min(before.length, recent.length) >= LEAST_SAMPLE
}

/** The population stability index of two samples of probabilities. */
export function scoreShift(before: readonly number[], recent: readonly number[]): DriftSignal {
  if (!enough(before, recent)) return { value: null, threshold: STABILITY_LIMIT, firing: false }
  const [was, is] = [shares(before), shares(recent)]
  const value = was.reduce((sum, share, bin) => sum + (is[bin] - share) * Math.log(is[bin] / share), 0)
  return { value, threshold: STABILITY_LIMIT, firing: value > STABILITY_LIMIT }
}

function moments(values: readonly number[]): { mean: number; squaredError: number } {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1)
  return { mean, squaredError: variance / values.length }
}

/** How far the mean has risen. It fires at a rise by half, if that is more than `least` and than chance would give. */
export function rise(before: readonly number[], recent: readonly number[], least: number): DriftSignal {
  if (!enough(before, recent)) return { value: null, threshold: least, firing: false }
  const [was, is] = [moments(before), moments(recent)]
  const value = is.mean - was.mean
  const threshold = Math.max(least, was.mean / 2, SURE * Math.sqrt(was.squaredError + is.squaredError))
  return { value, threshold, firing: value > threshold }
}
