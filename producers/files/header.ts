import { CHICAGO_HEADER, isChicagoResult } from '../../schemas/dataset/chicago.ts'
import { fieldOf, isoDate, nameKey } from '../../schemas/dataset/column-names.ts'
import { isBlank } from './row.ts'

/** How many rows may come before the header. */
export const HEAD_ROWS = 50

export interface Heading {
  names: readonly string[]
  /** How many rows come before the table: a title, say. */
  above: number
  /** Whether the table's first row is `names`, as against data. */
  written: boolean
  /** How many names we know. From 2 up, the heading is no accident. */
  score: number
}

type Cells = readonly string[]

function filled(cells: Cells): number {
  return cells.filter((cell) => !isBlank(cell)).length
}

export function knownNames(cells: Cells, expected: readonly string[]): number {
  const keys = expected.map(nameKey)
  const known = cells
    .filter((cell) => cell.length < 200)
    .flatMap((cell) => fieldOf(cell.trim()) ?? (keys.includes(nameKey(cell)) ? nameKey(cell) : []))
  return new Set(known).size
}

export function isChicagoRow(cells: Cells): boolean {
  if (cells.length < CHICAGO_HEADER.length || filled(cells.slice(CHICAGO_HEADER.length)) > 0) return false
  const cell = (name: string): string => cells[CHICAGO_HEADER.indexOf(name)]
  return (
    isChicagoResult(cell('Results')) || (isoDate(cell('Inspection Date')) !== null && /\d/.test(cells[0]))
  )
}

/**
 * The names, if a row is the header again, as where files were joined end to end. Its order may differ, and
 * its first cell may start with a byte-order mark.
 */
export function headerAgain(names: Cells, cells: Cells): Cells | undefined {
  const telltale = cells.find((cell, i) => i > 0 && cell !== '')
  if (telltale === undefined || !names.includes(telltale.trim())) return undefined
  const byKey = new Map(names.map((name) => [nameKey(name), name]))
  const again = cells.flatMap((cell) => (names.includes(cell) ? cell : (byKey.get(nameKey(cell)) ?? [])))
  return again.length === cells.length && new Set(again).size === new Set(names).size ? again : undefined
}

function commonest(values: readonly number[]): number | undefined {
  const times = (value: number): number => values.filter((other) => other === value).length
  return values.toSorted((a, b) => times(b) - times(a))[0]
}

/** Finds the header among a table's first rows that are not blank, of which there must be one. */
export function findHeading(rows: readonly Cells[], expected: readonly string[]): Heading {
  const scores = rows.map((cells) => knownNames(cells, expected))
  const firstChicago = rows.findIndex(isChicagoRow)
  const isTitle = (cells: Cells, i: number): boolean =>
    scores[i] < 2 && (filled(cells) < CHICAGO_HEADER.length || /^\s*\d/.test(cells[0]))
  if (firstChicago >= 0 && rows.slice(0, firstChicago).every(isTitle)) {
    // A damaged first row is still a row, to be rejected rather than passed over as a title.
    const above = rows.findIndex((cells, i) => i === firstChicago || filled(cells) > 3)
    return { names: CHICAGO_HEADER, above, written: false, score: CHICAGO_HEADER.length }
  }
  let above = scores.indexOf(Math.max(...scores))
  if (scores[above] < 2 && scores[0] === 0) {
    // One known word may be a value. The shape of the table is the better guide.
    const width = commonest(rows.map((cells) => cells.length)) ?? 0
    above = Math.max(
      0,
      rows.findIndex((cells) => filled(cells) > width / 2),
    )
  }
  return { names: rows[above].map((name) => name.trim()), above, written: true, score: scores[above] }
}
