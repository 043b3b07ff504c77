// Spark's vectors and matrices as they are saved. Type 0 is sparse, and type 1 is dense.
import { checkWidth } from '../../../ml/features/matrix.ts'
import { ClassWeights, checkWeightCount } from '../../../ml/model/class-weights.ts'
import { damaged } from './saved-stage.ts'

interface SavedVector {
  type: number
  size: number | null
  indices: number[] | null
  values: number[]
}

interface SavedMatrix {
  type: number
  numRows: number
  numCols: number
  colPtrs: number[] | null
  rowIndices: number[] | null
  values: number[]
  isTransposed: boolean
}

/** `folder` names the stage in errors. */
export function readVector(saved: unknown, folder: string): Float64Array {
  const { type, size, indices, values } = (saved ?? {}) as SavedVector
  if (!Array.isArray(values) || values.some((value) => typeof value !== 'number')) {
    throw damaged(folder, 'a vector has no values')
  }
  if (type === 1) return Float64Array.from(values)
  if (
    type !== 0 ||
    !Number.isInteger(size) ||
    size === null ||
    size < 0 ||
    indices?.length !== values.length
  ) {
    throw damaged(folder, 'a vector is neither sparse nor dense')
  }
  checkWidth(size, folder)
  const vector = new Float64Array(size)
  indices.forEach((index, i) => {
    if (!(index > (indices[i - 1] ?? -1) && index < size))
      throw damaged(folder, "a vector's indices are wrong")
    vector[index] = values[i]
  })
  return vector
}

/** A binary model's coefficients: one row, stored by rows, so that `rowIndices` holds the features. */
export function readRow(saved: unknown, folder: string): Float64Array {
  const { type, numRows, numCols, rowIndices, values, isTransposed } = (saved ?? {}) as SavedMatrix
  if (numRows !== 1 || !isTransposed) throw damaged(folder, 'its coefficients are not one row')
  return readVector({ type, size: numCols, indices: rowIndices, values }, folder)
}

/** Calls `visit` for each entry that is not 0. `colPtrs` runs over the rows of a matrix that is transposed. */
function eachEntry(
  matrix: SavedMatrix,
  folder: string,
  visit: (row: number, column: number, value: number) => void,
): void {
  const { type, numRows, numCols, colPtrs, rowIndices, values, isTransposed } = matrix
  const [lines, width] = isTransposed ? [numRows, numCols] : [numCols, numRows]
  const isSound =
    type === 1
      ? values.length === lines * width
      : colPtrs?.length === lines + 1 &&
        colPtrs[lines] === values.length &&
        rowIndices?.length === values.length
  if (!isSound) throw damaged(folder, 'a matrix is neither sparse nor dense')
  const startOf = (line: number): number => (type === 1 ? line * width : (colPtrs as number[])[line])
  for (let line = 0; line < lines; line++) {
    for (let at = startOf(line), end = startOf(line + 1); at < end; at++) {
      const place = type === 1 ? at - line * width : (rowIndices as number[])[at]
      if (!(place >= 0 && place < width)) throw damaged(folder, "a matrix's indices are wrong")
      if (values[at] !== 0) visit(isTransposed ? line : place, isTransposed ? place : line, values[at])
    }
  }
}

/** A matrix with a row for each class, however it is stored, and the classes' intercepts. */
export function readClassWeights(saved: unknown, intercepts: Float64Array, folder: string): ClassWeights {
  const matrix = (saved ?? {}) as SavedMatrix
  const { numRows: classes, numCols, values } = matrix
  if (classes !== intercepts.length || !Number.isInteger(numCols) || numCols < 0 || !Array.isArray(values)) {
    throw damaged(folder, 'it does not have a row of weights and an intercept for each class')
  }
  checkWidth(numCols, folder)
  const rows = new Int32Array(numCols)
  eachEntry(matrix, folder, (_, feature) => {
    rows[feature] = 1
  })
  const features = Uint32Array.from(rows.keys()).filter((feature) => rows[feature] === 1)
  for (const [row, feature] of features.entries()) rows[feature] = row
  checkWeightCount(classes, features.length, folder)
  const table = new Float64Array(features.length * classes)
  eachEntry(matrix, folder, (label, feature, value) => {
    table[rows[feature] * classes + label] = value
  })
  return new ClassWeights(numCols, features, table, intercepts)
}

export function denseVector(values: Float64Array): SavedVector {
  return { type: 1, size: null, indices: null, values: Array.from(values) }
}

export function sparseVector(dense: Float64Array): SavedVector & { indices: number[] } {
  const indices: number[] = []
  for (let i = 0; i < dense.length; i++) if (dense[i] !== 0) indices.push(i)
  return { type: 0, size: dense.length, indices, values: indices.map((index) => dense[index]) }
}

/** A sparse matrix, stored by rows. They are asked for one at a time, as all at once could take gigabytes. */
export function sparseRows(
  numRows: number,
  numCols: number,
  rowOf: (row: number) => Float64Array,
): SavedMatrix {
  const rows = Array.from({ length: numRows }, (_, row) => sparseVector(rowOf(row)))
  const colPtrs = [0]
  for (const { values } of rows) colPtrs.push(colPtrs[colPtrs.length - 1] + values.length)
  const [rowIndices, values] = [rows.flatMap((row) => row.indices), rows.flatMap((row) => row.values)]
  return { type: 0, numRows, numCols, colPtrs, rowIndices, values, isTransposed: true }
}
