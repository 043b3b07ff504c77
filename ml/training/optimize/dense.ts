export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i]
  return sum
}

export function norm(a: Float64Array): number {
  return Math.sqrt(dot(a, a))
}

/** Writes a + factor × b into `result`, which may be `a`. */
export function addScaled(
  a: Float64Array,
  factor: number,
  b: Float64Array,
  result: Float64Array = new Float64Array(a.length),
): Float64Array {
  for (let i = 0; i < a.length; i++) result[i] = a[i] + factor * b[i]
  return result
}
