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

function shares(sample: readonly number[], bins: number): number[] {
  // Each bin starts at one, so that an empty one has a logarithm.
  const counts = Array<number>(bins).fill(1)
  for (const bin of sample) counts[bin]++
  return counts.map((count) => count / (sample.length + bins))
}

function enough(before: readonly number[], recent: readonly number[]): boolean {
  return Math.min(before.length, recent.length) >= LEAST_SAMPLE
}

function stabilityIndex(was: readonly number[], is: readonly number[]): number {
  return was.reduce((sum, share, bin) => sum + (is[bin] - share) * Math.log(is[bin] / share), 0)
}

function shiftSignal(value: number | null): DriftSignal {
  return { value, threshold: STABILITY_LIMIT, firing: value !== null && value > STABILITY_LIMIT }
}

function scoreShares(probabilities: readonly number[]): number[] {
  const bins = probabilities.map((probability) => SCORE_EDGES.filter((edge) => probability >= edge).length)
  return shares(bins, SCORE_EDGES.length + 1)
}

/** The population stability index of two samples of probabilities. */
export function scoreShift(before: readonly number[], recent: readonly number[]): DriftSignal {
  return shiftSignal(enough(before, recent) ? stabilityIndex(scoreShares(before), scoreShares(recent)) : null)
}

/**
 * For two samples of predicted classes. Most classes of many are rare in a sample, so this is the chi-squared form of
 * the index, which needs no smoothing, less what chance alone gives it.
 */
export function classShift(before: readonly number[], recent: readonly number[]): DriftSignal {
  if (!enough(before, recent)) return shiftSignal(null)
  const counts = new Map([...before, ...recent].map((label) => [label, [0, 0]]))
  for (const [side, sample] of [before, recent].entries())
    for (const label of sample) (counts.get(label) as number[])[side]++
  let distance = 0
  for (const [was, is] of counts.values()) {
    distance +=
      (is / recent.length - was / before.length) ** 2 / ((was + is) / (before.length + recent.length))
  }
  const noise = 1 / before.length + 1 / recent.length
  const value = Math.max(distance - noise * (counts.size - 1), 0)
  const threshold = Math.max(STABILITY_LIMIT, SURE * noise * Math.sqrt(2 * (counts.size - 1)))
  return { value, threshold, firing: value > threshold }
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
