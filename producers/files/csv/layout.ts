import { isBlank } from '../row.ts'
import type { CsvRecord } from './scanner.ts'

/** `A-17` and `A-2024` have one shape. Text with no digits has only itself. */
function shapeOf(cell: string): string {
  return cell.trim().replace(/\d+/g, '0')
}

/** What a table's rows look like, as its first ones show. */
export class RowLayout {
  readonly #separator: string
  readonly #width: number
  readonly #least: number
  readonly #usual: number | undefined
  readonly #rows: readonly (readonly string[])[]

  /** `head` is the header, if it is written, and the first rows. */
  constructor(names: readonly string[], head: readonly CsvRecord[], separator: string) {
    const widths = head.map(({ cells }) => cells.length)
    this.#separator = separator
    this.#width = names.length
    this.#least = names.findLastIndex((name) => name !== '') + 1
    this.#usual = widths.find((width) => widths.filter((other) => other === width).length > widths.length / 2)
    this.#rows = head.map(({ cells }) => cells)
  }

  /**
   * Whether a row has as many cells as it may. Empty cells past the header's are allowed only where most rows have
   * them: in a single row they mean that an unquoted separator has pushed its cells out of their columns.
   */
  fits(cells: readonly string[]): boolean {
    if (cells.length <= this.#width) return cells.length >= this.#least
    return cells.length === this.#usual && cells.slice(this.#width).every(isBlank)
  }

  /** Whether a record that does not fit goes on into a line that is wide enough to be a row itself. */
  runsIntoRow({ cells, text }: CsvRecord): boolean {
    if (this.fits(cells)) return false
    return (/[\r\n]+([^\r\n]*)/.exec(text)?.[1] ?? '').split(this.#separator).length >= this.#width
  }

  /** Two stray quotes in one column pair up into what RFC 4180 takes for one long cell, and the record still fits. */
  hidesRows({ cells, multiline }: CsvRecord): boolean {
    return (
      multiline &&
      this.#width > 1 &&
      cells.some((cell, column) => /[\r\n]/.test(cell) && this.#holdsRows(cells, column))
    )
  }

  /** Such a cell is the end of one row, perhaps some whole rows, and the start of another. */
  #holdsRows(cells: readonly string[], column: number): boolean {
    const cell = cells[column]
    const last = cell.slice(Math.max(cell.lastIndexOf('\n'), cell.lastIndexOf('\r')) + 1)
    if (last.split(this.#separator).length !== column + 1) return false
    const [first, ...later] = cell.split(/[\r\n]+/).map((line) => line.split(this.#separator))
    const isFirstWhole = first.length === cells.length - column
    if (
      !later.slice(0, -1).every((line) => line.length >= this.#width) ||
      first.length < cells.length - column
    ) {
      return false
    }
    // Prose has commas, but hardly ever just as many tabs as a row on every line.
    if (this.#separator === '\t' && isFirstWhole) return true
    const isFamiliar = (cell: string, i: number): boolean =>
      i !== column &&
      !isBlank(cell) &&
      [cells, ...this.#rows].some((row) => shapeOf(row[i] ?? '') === shapeOf(cell))
    const lines = [[...cells.slice(0, column).fill(''), ...first], ...later]
    return lines.some((line) => line.some(isFamiliar) && !line.slice(1).every((cell) => /^( |$)/.test(cell)))
  }
}
