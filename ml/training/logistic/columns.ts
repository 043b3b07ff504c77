import { largeArray } from '../../features/large-array.ts'
import type { Matrix } from '../../features/matrix.ts'
import type { Folded } from './repeats.ts'

/**
 * Renumbers the columns that occur, in place, and drops those whose factor is 0. Most hash buckets are empty,
 * so this shrinks every vector of the optimiser. `original[j]` is what column j was.
 */
export function compact(matrix: Matrix, factors?: Float64Array): { matrix: Matrix; original: number[] } {
  const { indices, values } = matrix
  const offsets = new Uint32Array(matrix.offsets.length)
  const lead = matrix.lead && { ...matrix.lead, ends: matrix.lead.ends.slice() }
  const original: number[] = []
  // 0 is not seen yet, -1 is dropped, and anything else is the new number plus one.
  const numbers = largeArray(Int32Array, matrix.columns)
  const move = (start: number, end: number, to: number): number => {
    let kept = to
    for (let at = start; at < end; at++) {
      const column = indices[at]
      if (numbers[column] === 0) numbers[column] = factors?.[column] === 0 ? -1 : original.push(column)
      if (numbers[column] < 0) continue
      if (values !== undefined) values[kept] = values[at]
      indices[kept++] = numbers[column] - 1
    }
    return kept
  }
  for (let row = 0; row + 1 < offsets.length; row++) {
    const split = lead ? lead.ends[row] : matrix.offsets[row]
    const movedSplit = move(matrix.offsets[row], split, offsets[row])
    if (lead) lead.ends[row] = movedSplit
    offsets[row + 1] = move(split, matrix.offsets[row + 1], movedSplit)
  }
  return { matrix: { columns: original.length, offsets, indices, values, lead }, original }
}

/** Each column's weighted mean and unbiased standard deviation, zeros included. */
export function moments(
  { columns, offsets, indices, values, lead, columnOf, timesOf }: Folded,
  weights: Float64Array,
): { means: Float64Array; deviations: Float64Array } {
  // Per column: its first value, then the weight, sum and sum of squares of its entries less that value.
  // The shift keeps a nearly constant column's variance from drowning in its mean, and a constant's at 0.
  const sums = new Float64Array(4 * columns)
  let total = 0
  let totalSquared = 0
  for (let row = 0; row < weights.length; row++) {
    const weight = weights[row]
    if (weight === 0) continue
    total += weight
    totalSquared += weight * weight
    const end = offsets[row + 1]
    const split = lead ? lead.ends[row] : offsets[row]
    const scale = lead ? lead.values[row] : 1
    for (let at = offsets[row]; at < end; at++) {
      const index = indices[at]
      const column = columnOf[index]
      const value = at < split ? scale : values === undefined ? timesOf[index] : values[at]
      if (value === 0) continue
      if (sums[4 * column] === 0) sums[4 * column] = value
      const shifted = value - sums[4 * column]
      sums[4 * column + 1] += weight
      sums[4 * column + 2] += weight * shifted
      sums[4 * column + 3] += weight * shifted * shifted
    }
  }
  const means = new Float64Array(columns)
  const deviations = new Float64Array(columns)
  const freedom = total - totalSquared / total
  for (let column = 0; column < columns; column++) {
    const present = sums[4 * column + 1]
    if (present === 0) continue
    const sum = sums[4 * column + 2]
    const mean = sums[4 * column] + sum / present
    const within = sums[4 * column + 3] - (sum * sum) / present
    const between = (mean * mean * present * (total - present)) / total
    means[column] = (mean * present) / total
    deviations[column] = freedom > 0 ? Math.sqrt(Math.max(within + between, 0) / freedom) : 0
  }
  return { means, deviations }
}
