// Spark's vectors and matrices as they are saved. Type 0 is sparse, and type 1 is dense.
import { checkWidth } from '../../../ml/features/matrix.ts'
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

export function denseVector(values: Float64Array): SavedVector {
  return { type: 1, size: null, indices: null, values: Array.from(values) }
}

export function sparseVector(dense: Float64Array): SavedVector & { indices: number[] } {
  const indices: number[] = []
  for (let i = 0; i < dense.length; i++) if (dense[i] !== 0) indices.push(i)
  return { type: 0, size: dense.length, indices, values: indices.map((index) => dense[index]) }
}

export function sparseRow(dense: Float64Array): SavedMatrix {
  const { indices, values } = sparseVector(dense)
  const shape = { type: 0, numRows: 1, numCols: dense.length }
  return { ...shape, colPtrs: [0, values.length], rowIndices: indices, values, isTransposed: true }
}
