import { type Hints, isBlank } from '../row.ts'
import type { Archive } from '../zip/archive.ts'
import { momentText, numberText } from './values.ts'
import type { Workbook } from './workbook.ts'
import { RichText, walkXml } from './xml.ts'

const LAST_COLUMN = 16_383

/** Only the cells that are present, so that the cost of a sheet does not depend on where they are. */
export interface SheetRow {
  line: number
  columns: number[]
  cells: string[]
}

/** Cells that are merged down a column. */
export interface Merge {
  column: number
  firstLine: number
  lastLine: number
}

export interface Sheet {
  /** Those that are not blank. */
  rows: SheetRow[]
  merges: Merge[]
  /** The first cell with a formula whose value was not saved. */
  uncalculated: string | undefined
}

/** `AB12` is column 27, from 0, on line 12. */
function placeOf(reference: string): { column: number; line: number } {
  const [, letters, digits] = /^\$?([A-Z]{1,3})\$?(\d+)$/i.exec(reference) ?? []
  const column =
    [...(letters ?? '')].reduce((sum, letter) => sum * 26 + Number.parseInt(letter, 36) - 9, 0) - 1
  if (column < 0 || column > LAST_COLUMN) throw new RangeError(`${reference} is not a cell`)
  return { column, line: Number(digits) }
}

function cellText(stored: string, type: string, style: number, workbook: Workbook): string {
  if (stored === '' || type === 'e') return ''
  if (type === 'b') return String(stored === '1' || stored === 'true')
  if (type === 'd') return stored.replace(/T00:00:00(\.0+)?Z?$/, '')
  if (type === 's') {
    const text = workbook.strings[Number(stored)]
    if (text === undefined) throw new RangeError(`it has no shared string ${stored}`)
    return text
  }
  if (type !== 'n') return stored
  const kind = workbook.kinds[style] ?? 'number'
  return kind === 'number' ? numberText(stored.trim()) : momentText(stored.trim(), kind, workbook.dateSystem)
}

/** Reads a sheet, or stops soon after its first `mostRows`. */
export async function readSheet(
  archive: Archive,
  workbook: Workbook,
  path: string,
  { file, loading }: Pick<Hints, 'file' | 'loading'>,
  mostRows: number = Number.POSITIVE_INFINITY,
): Promise<Sheet> {
  const sheet: Sheet = { rows: [], merges: [], uncalculated: undefined }
  const text = new RichText()
  let row: SheetRow = { line: 0, columns: [], cells: [] }
  let cell = { reference: '', column: -1, type: 'n', style: 0, hasFormula: false }
  await walkXml(archive, path, file, {
    open(name, attribute): void {
      text.open(name)
      if (name === 'c') {
        const reference = attribute('r') ?? ''
        const column = reference ? placeOf(reference).column : cell.column + 1
        cell = {
          reference,
          column,
          type: attribute('t') ?? 'n',
          style: Number(attribute('s') ?? 0),
          hasFormula: false,
        }
      } else if (name === 'row') {
        row = { line: Number(attribute('r')) || row.line + 1, columns: [], cells: [] }
        cell.column = -1
      } else if (name === 'f') cell.hasFormula = true
      else if (name === 'mergeCell') {
        const [first, last = first] = (attribute('ref') ?? '').split(':').map(placeOf)
        if (last.line > first.line)
          sheet.merges.push({ column: first.column, firstLine: first.line, lastLine: last.line })
      }
    },
    text: (piece) => text.add(piece),
    close(name: string): void {
      text.close(name)
      if (name === 'row' && !row.cells.every(isBlank)) sheet.rows.push(row)
      if (name !== 'c') return
      const stored = text.take()
      if (stored === '' && cell.hasFormula && cell.type === 'n') sheet.uncalculated ??= cell.reference
      const value = cellText(stored, cell.type, cell.style, workbook)
      if (value === '') return
      row.columns.push(cell.column)
      row.cells.push(value)
    },
    progress: loading,
    isDone: () => sheet.rows.length >= mostRows,
  })
  return sheet
}

/**
 * Gives each row the value of the merged cells that reach down to it. A merge across columns stays in its first:
 * spread out, a title would pass for a header.
 */
export function* withMerges({ rows, merges }: Sheet): Generator<SheetRow> {
  const byFirstLine = new Map<number, Merge[]>()
  for (const merge of merges) {
    const together = byFirstLine.get(merge.firstLine) ?? []
    byFirstLine.set(merge.firstLine, together)
    together.push(merge)
  }
  const open = new Map<number, { cell: string; lastLine: number }>()
  for (const row of rows) {
    for (const [column, { lastLine }] of open) if (lastLine < row.line) open.delete(column)
    const inherited = [...open]
    yield {
      line: row.line,
      columns: [...inherited.map(([column]) => column), ...row.columns],
      cells: [...inherited.map(([, { cell }]) => cell), ...row.cells],
    }
    for (const { column, lastLine } of byFirstLine.get(row.line) ?? []) {
      const cell = row.cells[row.columns.indexOf(column)]
      if (cell !== undefined) open.set(column, { cell, lastLine })
    }
  }
}
