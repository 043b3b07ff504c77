import { StreamscoreError } from '../../base/errors.ts'
import type { SparseVector } from '../pipeline/vector.ts'
import { unitScale } from '../stages/normalizer.ts'
import { largeArray } from './large-array.ts'

/** Weights are kept in dense arrays, so this many take 512 MiB. */
export const MAX_FEATURES = 2 ** 26

/**
 * Sparse rows, end to end: row r is `indices[offsets[r]]` up to `indices[offsets[r + 1]]`, in any order.
 * With no `values` each entry is 1 and a repeated index adds up, which holds counts in four bytes an entry.
 */
export interface Matrix {
  columns: number
  offsets: Uint32Array
  indices: Uint32Array
  values?: Float64Array
  /** Row r's entries before `ends[r]` are `values[r]` in place of 1. That is all a Normalizer changes. */
  lead?: { ends: Uint32Array; values: Float64Array }
}

/** Each row's class. */
export type Labels = Uint8Array | Uint16Array

/** One more than the largest label, and at least two. */
export function classCountOf(labels: Labels): number {
  let largest = 1
  for (const label of labels) if (label > largest) largest = label
  return largest + 1
}

export function checkWidth(columns: number, owner: string): void {
  if (columns <= MAX_FEATURES) return
  const message = `${owner} has ${columns} features, and a model can hold ${MAX_FEATURES}.`
  throw new StreamscoreError('too-large', message)
}

export function matrixOf(vectors: readonly SparseVector[], owner: string): Matrix {
  if (vectors.length === 0) throw new StreamscoreError('too-few-labels', `${owner} has no rows to fit.`)
  const columns = vectors[0].size
  checkWidth(columns, owner)
  const offsets = new Uint32Array(vectors.length + 1)
  vectors.forEach(({ size, indices }, row) => {
    if (size !== columns) {
      throw new StreamscoreError(
        'bad-input',
        `${owner}: row ${row + 1} has ${size} features, not ${columns}.`,
      )
    }
    offsets[row + 1] = offsets[row] + indices.length
  })
  const indices = new Uint32Array(offsets[vectors.length])
  const values = new Float64Array(indices.length)
  vectors.forEach((vector, row) => {
    indices.set(vector.indices, offsets[row])
    values.set(vector.values, offsets[row])
  })
  return { columns, offsets, indices, values }
}

/** For each column, the number of rows where it is above zero: of class 0 at `2 * column`, of the others next. */
export function documentCounts({ columns, offsets, indices, values }: Matrix, labels?: Labels): Uint32Array {
  const counts = largeArray(Uint32Array, 2 * columns)
  const lastSeenIn = largeArray(Uint32Array, columns)
  for (let row = 1; row < offsets.length; row++) {
    const label = labels === undefined ? 0 : Math.min(labels[row - 1], 1)
    for (let at = offsets[row - 1], end = offsets[row]; at < end; at++) {
      const column = indices[at]
      if (lastSeenIn[column] === row || (values !== undefined && values[at] <= 0)) continue
      lastSeenIn[column] = row
      counts[2 * column + label]++
    }
  }
  return counts
}

/** The columns that a class's rows have, and in how many of those rows each is above zero. */
export interface ClassCounts {
  columns: Uint32Array
  counts: Uint32Array
}

/** For each class that has rows, of the `size` columns from `first`. A table of every class and column could take gigabytes. */
export function classCounts(
  { offsets, indices, values }: Matrix,
  labels: Labels,
  first: number,
  size: number,
): ClassCounts[] {
  const rowsOf: number[][] = Array.from({ length: classCountOf(labels) }, () => [])
  for (const [row, label] of labels.entries()) rowsOf[label].push(row)
  const tally = largeArray(Uint32Array, size)
  const lastSeenIn = largeArray(Uint32Array, size)
  return rowsOf
    .filter((rows) => rows.length > 0)
    .map((rows) => {
      const found: number[] = []
      for (const row of rows) {
        for (let at = offsets[row], end = offsets[row + 1]; at < end; at++) {
          const column = indices[at] - first
          if (column < 0 || column >= size || lastSeenIn[column] === row + 1) continue
          if (values !== undefined && values[at] <= 0) continue
          lastSeenIn[column] = row + 1
          if (tally[column]++ === 0) found.push(column)
        }
      }
      const columns = Uint32Array.from(found)
      const counts = columns.map((column) => tally[column])
      for (const column of found) tally[column] = 0
      return { columns, counts }
    })
}

/** The `lead` that scales the first `width` columns, times their factors, to length 1. Rows list those first. */
export function normalizingLead(
  { offsets, indices }: Matrix,
  width: number,
  factors?: Float64Array,
): Matrix['lead'] {
  const ends = new Uint32Array(offsets.length - 1)
  const values = new Float64Array(ends.length)
  for (let row = 0; row < ends.length; row++) {
    let squares = 0
    let at = offsets[row]
    for (const end = offsets[row + 1]; at < end && indices[at] < width; at++) {
      const factor = factors === undefined ? 1 : factors[indices[at]]
      squares += factor * factor
    }
    ends[row] = at
    values[row] = unitScale(squares)
  }
  return { ends, values }
}
