import type { Folded } from '../logistic/repeats.ts'

/** Spells out a matrix's rows, one at a time, as columns and values. Beside a loop over the classes that costs little. */
export class RowReader {
  /** The last row is the first `length` of these, and of `values`. */
  readonly columns: Int32Array
  readonly values: Float64Array
  length = 0
  readonly #matrix: Folded

  constructor(matrix: Folded) {
    const { offsets } = matrix
    const longest = offsets.reduce((most, end, row) => Math.max(most, end - (offsets[row - 1] ?? 0)), 0)
    this.#matrix = matrix
    this.columns = new Int32Array(longest)
    this.values = new Float64Array(longest)
  }

  /** Each value is multiplied by its column's unit. */
  read(row: number, units: Float64Array): void {
    const { offsets, indices, values, lead, columnOf, timesOf } = this.#matrix
    const start = offsets[row]
    const end = offsets[row + 1]
    const split = lead ? lead.ends[row] : start
    const scale = lead ? lead.values[row] : 1
    const { columns, values: read } = this
    for (let at = start; at < split; at++) {
      columns[at - start] = indices[at]
      read[at - start] = scale * units[indices[at]]
    }
    for (let at = split; at < end; at++) {
      const column = columnOf[indices[at]]
      columns[at - start] = column
      read[at - start] = (values === undefined ? timesOf[indices[at]] : values[at]) * units[column]
    }
    this.length = end - start
  }

  /** Adds the last row times `amounts[k]` to each class k of `table` that is among the first `count` of `classes`. */
  addTo(table: Float64Array, amounts: Float64Array, classes: Int32Array, count: number): void {
    const { columns, values, length } = this
    const width = amounts.length
    for (let i = 0; i < length; i++) {
      const at = (columns[i] * width) | 0
      const value = values[i]
      for (let j = 0; j < count; j++) {
        const k = classes[j]
        table[(at + k) | 0] += value * amounts[k]
      }
    }
  }
}
