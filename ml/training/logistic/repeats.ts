import type { Matrix } from '../../features/matrix.ts'

/**
 * A matrix in which no column occurs twice in a row. Index i stands for `timesOf[i]` times column `columnOf[i]`,
 * and the first `columns` of them are the columns themselves.
 */
export interface Folded extends Matrix {
  columnOf: Uint32Array
  timesOf: Uint32Array
}

/** A column that occurs fewer times than this in a row finds its index in a table. */
const FEW = 8

/**
 * Replaces a row's repeats of a column by one index, in place. Two fifths of Chicago's words are repeats, and
 * this spares every step of a fit from adding them one by one, without an array of counts to read as well.
 */
export function foldRepeats(matrix: Matrix): Folded {
  const { columns, indices, values } = matrix
  const columnOf = Array.from({ length: columns }, (_, column) => column)
  const timesOf = columnOf.map(() => 1)
  const folded = (parts: Partial<Matrix>): Folded => ({
    ...matrix,
    ...parts,
    columnOf: Uint32Array.from(columnOf),
    timesOf: Uint32Array.from(timesOf),
  })
  if (values !== undefined) return folded({})

  const known = new Map<number, number>()
  const indexOf = (column: number, times: number): number => {
    const key = times * columns + column
    if (!known.has(key)) {
      known.set(key, columnOf.push(column) - 1)
      timesOf.push(times)
    }
    return known.get(key) as number
  }
  /** How far past a column its index is, for each of those counts. It is 0 for once, and until it is known. */
  const table = new Int32Array(FEW * columns)
  const offsets = new Uint32Array(matrix.offsets.length)
  const lead = matrix.lead && { ...matrix.lead, ends: matrix.lead.ends.slice() }
  const inRow = new Int32Array(columns)
  for (let row = 0; row + 1 < offsets.length; row++) {
    // A Normalizer's features are binary, so they have no repeats.
    const start = matrix.offsets[row]
    const split = lead ? lead.ends[row] : start
    const first = offsets[row] + split - start
    if (lead) lead.ends[row] = first
    if (lead && first < split) indices.copyWithin(offsets[row], start, split)
    const end = tally(indices, split, matrix.offsets[row + 1], first, inRow)
    for (let at = first; at < end; at++) {
      const column = indices[at]
      const times = inRow[column]
      inRow[column] = 0
      if (times >= FEW) {
        indices[at] = indexOf(column, times)
        continue
      }
      const slot = times * columns + column
      // One test, which seldom holds, where a test for a repeat would be too hard to predict.
      if ((table[slot] | ((times - 2) >>> 31)) === 0) table[slot] = indexOf(column, times) - column
      indices[at] = column + table[slot]
    }
    offsets[row + 1] = end
  }
  return folded({ offsets, lead })
}

/** Counts each column in `inRow`, writes its first occurrence from `to` on, and gives where those end. */
function tally(indices: Uint32Array, start: number, end: number, to: number, inRow: Int32Array): number {
  let kept = to
  for (let at = start; at < end; at++) {
    const column = indices[at]
    indices[kept] = column
    // 1 if the count was 0. Whether a word is new is too hard to predict for a branch.
    kept += (inRow[column]++ - 1) >>> 31
  }
  return kept
}
