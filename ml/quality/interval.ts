/** The 97.5th percentile of the normal distribution. */
const Z = 1.959964

/** Wilson's 95% interval for a rate, which stays within 0 and 1 however few the trials. */
export function wilsonInterval(hits: number, trials: number): [low: number, high: number] {
  if (trials === 0) return [0, 1]
  const centre = (hits + Z ** 2 / 2) / (trials + Z ** 2)
  const reach = (Z * Math.sqrt((hits * (trials - hits)) / trials + Z ** 2 / 4)) / (trials + Z ** 2)
  return [hits === 0 ? 0 : centre - reach, hits === trials ? 1 : centre + reach]
}
