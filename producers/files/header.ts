import { StreamscoreError } from '../../base/errors.ts'
import { counted, oneLine } from '../../base/text/terminal.ts'
import { CHICAGO_HEADER, isChicagoResult } from '../../schemas/dataset/chicago.ts'
import { fieldOf, isoDate, nameKey } from '../../schemas/dataset/column-names.ts'
import { type Header, type Hints, isBlank } from './row.ts'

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

export function commonest(values: readonly number[]): number | undefined {
  const times = (value: number): number => values.filter((other) => other === value).length
  return values.toSorted((a, b) => times(b) - times(a))[0]
}

/** Finds the header among a table's first rows that are not blank, of which there must be one. */
export function findHeading(rows: readonly Cells[], { expected, header }: Hints): Heading {
  if (header) {
    const written = header.every((name, i) => nameKey(name) === nameKey(rows[0][i] ?? ''))
    return { names: header, above: 0, written, score: Math.max(2, header.length) }
  }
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

export const HEADER_ADVICE = 'name the columns with --header a,b,c'

const isFigure = (cell: string): boolean => /^[-+]?[\d.,]+$/.test(cell) || isoDate(cell) !== null

/** Whether a row is like those below it: as numeric, with the same values, or a sentence. */
function seemsData(first: Cells, below: readonly Cells[]): boolean {
  const others = below.filter((cells) => cells.join() !== first.join())
  const votes = first.map((written, column) => {
    const cell = written.trim()
    const values = others.map((cells) => cells[column]?.trim() ?? '').filter(Boolean)
    // pandas numbers columns that have no names, and a pivot table calls them by their years.
    if (cell === '' || (cell === String(column) && first.length > 1 && first[1] === '1')) return 'neither'
    if (values.includes(cell)) return 'data'
    if (values.length === 0 || !values.every(isFigure))
      return /(\S+\s+){7}.*[^?]$/s.test(cell) ? 'data' : 'neither'
    if (!isFigure(cell)) return 'name'
    return /^(19|20)\d\d$/.test(cell) ? 'neither' : 'data'
  })
  return votes.includes('data') && !votes.includes('name')
}

/** The header of a table that starts with `rows`, once it is fit to go by. `line` is the first row's. */
export function acceptHeading(heading: Heading, rows: readonly Cells[], line: number, hints: Hints): Header {
  const { names, above, written, score } = heading
  const { file, header, expected } = hints
  if (header && !written && knownNames(rows[0], expected) >= 2) {
    const advice =
      '--header is for a file with no header; --column NAME=HEADER picks columns from one that has'
    hints.doubt(`${file}, line ${line}: this looks like a header, and was read as a row. ${advice}.`)
  }
  if (score === 0 && seemsData(rows[0], rows.slice(1))) {
    const cells = `${counted(names.length, 'cell')}: ${names.map((name) => `"${oneLine(name, 30)}"`).join(', ')}`
    const cause = `${file} seems to have no header, since line ${line} looks like a row (${oneLine(cells, 300)})`
    throw new StreamscoreError('bad-input', `${cause}. To read it, ${HEADER_ADVICE}.`)
  }
  if (above > 0) hints.warn('title', `${file}: passed over what comes before the table on line ${line}.`)
  return { kind: 'header', names, guessed: score < 2 }
}

export function wrongHeaderLength(
  { file, header = [] }: Hints,
  line: number,
  cells: number,
): StreamscoreError {
  const named = `--header names ${counted(header.length, 'column')}`
  return new StreamscoreError(
    'bad-input',
    `${file}, line ${line}: the rows have ${counted(cells, 'cell')}, but ${named}.`,
  )
}
