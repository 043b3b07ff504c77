/** A vector of `size` numbers, which are zero except at `indices`. The indices rise. */
export interface SparseVector {
  size: number
  indices: readonly number[]
  values: readonly number[]
}

export function isVector(value: unknown): value is SparseVector {
  const { size, indices, values } = (value ?? {}) as SparseVector
  return (
    Number.isInteger(size) &&
    Array.isArray(indices) &&
    Array.isArray(values) &&
    indices.length === values.length &&
    values.every(Number.isFinite) &&
    indices.every((index, i) => Number.isInteger(index) && index > (indices[i - 1] ?? -1) && index < size)
  )
}
