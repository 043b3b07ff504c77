// One step of dual coordinate ascent: the best dual variables of one row, while the other rows' stay as they are.

const SHORT_STEP = 1e-3
const MOST_STEPS = 40

/** Wright's omega function: the w for which w + ln w = u. */
export function omega(u: number): number {
  if (u < -7) {
    const x = Math.exp(u)
    return x * (1 - x * (1 - 1.5 * x))
  }
  let w = u > 1 ? u - Math.log(u) : Math.log1p(Math.exp(u))
  // Fritsch, Shafer and Crowley's iteration is of the fourth order, so from those guesses two rounds are enough.
  for (let round = 0; round < 2; round++) {
    const residual = u - w - Math.log(w)
    const q = 2 * (1 + w) * (1 + w + (2 / 3) * residual)
    w *= 1 + ((residual / (1 + w)) * (q - residual)) / (q - 2 * residual)
  }
  return w
}

/**
 * Writes the distribution q for which ln q[k] + stiffness × q[k] = targets[k] - level, by Newton's method on the
 * level, from `guess`. The sum of q is convex in the level, so every step but the first approaches from below.
 */
export function solveRow(targets: Float64Array, stiffness: number, guess: number, q: Float64Array): void {
  const logStiffness = Math.log(stiffness)
  let largest = Number.NEGATIVE_INFINITY
  for (let k = 0; k < targets.length; k++) if (targets[k] > largest) largest = targets[k]
  // Any lower, and one class alone would have more than all the probability.
  const lowest = largest - stiffness
  let level = Math.max(guess, lowest)
  for (let step = 0; ; step++) {
    let sum = 0
    let slope = 0
    for (let k = 0; k < targets.length; k++) {
      const w = omega(targets[k] - level + logStiffness)
      q[k] = w / stiffness
      sum += q[k]
      slope += q[k] / (1 + w)
    }
    const shift = (sum - 1) / slope
    if (Math.abs(shift) <= SHORT_STEP || step === MOST_STEPS) {
      // The last step is so short that q can follow it along its tangent, which makes the sum exactly 1.
      for (let k = 0; k < q.length; k++) q[k] -= (shift * q[k]) / (1 + stiffness * q[k])
      return
    }
    level = Math.max(level + shift, lowest)
  }
}
