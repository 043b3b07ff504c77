import { StreamscoreError } from '../../../base/errors.ts'
import { count } from '../../../base/text/terminal.ts'
import { CHICAGO_HEADER } from '../../../schemas/dataset/chicago.ts'
import { acceptHeading, findHeading, HEAD_ROWS, headerAgain, wrongHeaderLength } from '../header.ts'
import { badRow, type Hints, isBlank, type TableItem } from '../row.ts'
import type { Archive } from '../zip/archive.ts'
import { readSheet, type Sheet, type SheetRow, withMerges } from './sheet.ts'
import { openWorkbook, WORKBOOK_PATH, type Workbook } from './workbook.ts'

/** A sheet is held whole, since its merged cells are listed after its rows. */
const MOST_UNPACKED_BYTES = 400 * 1024 * 1024
/** A table may have this many empty cells, and this many more for each that is filled. */
const EMPTY_CELLS = { always: 20_000_000, forEachFilled: 100 }
/** Past this column, those with no cell at all are left out. */
const NEAR_COLUMNS = 64
const BATCH_ROWS = 500

/** Whether a zip archive is a workbook. Fails for one that we cannot read. */
export function isWorkbook({ members }: Archive, file: string): boolean {
  if (members.has('xl/workbook.bin') || (members.has('mimetype') && members.has('content.xml'))) {
    const advice = 'Save it as xlsx or CSV: in Excel or LibreOffice, choose File, Save As'
    throw new StreamscoreError('unsupported', `${file} is an xlsb or OpenDocument file. ${advice}.`)
  }
  if (![...members.keys()].some((path) => WORKBOOK_PATH.test(path))) return false
  let unpacked = 0
  for (const [path, entry] of members)
    if (!/\.(png|jpe?g|gif|emf|bin)$/i.test(path)) unpacked += entry.uncompressedSize
  if (unpacked <= MOST_UNPACKED_BYTES) return true
  const limit = `the limit for a workbook, ${MOST_UNPACKED_BYTES / 2 ** 20} MiB`
  throw new StreamscoreError('too-large', `${file} unpacks to more than ${limit}. Save it as CSV.`)
}

/** Lays rows out over the columns that they use. Gives the function that does it. */
function layOut(rows: readonly SheetRow[], { file, header }: Hints): (row: SheetRow) => string[] {
  const used = new Set<number>()
  let filled = 0
  for (const { columns } of rows) {
    filled += columns.length
    for (const column of columns) used.add(column)
  }
  const near = [...used].filter((column) => column < NEAR_COLUMNS)
  // A sheet does not store empty last columns, and without a header Chicago's are known by their number.
  const reachesText = Math.max(...near) >= CHICAGO_HEADER.indexOf('Violations')
  const width = Math.max(Math.max(...near) + 1, header?.length ?? (reachesText ? CHICAGO_HEADER.length : 0))
  for (let column = 0; column < width; column++) used.add(column)
  if (rows.length * used.size > EMPTY_CELLS.always + EMPTY_CELLS.forEachFilled * filled) {
    const shape = `${count(filled)} cells are scattered over ${count(rows.length)} rows and ${count(used.size)} columns`
    throw new StreamscoreError(
      'too-large',
      `${file} holds no table: its ${shape}. Copy the table to a new sheet.`,
    )
  }
  const places = new Map([...used].sort((a, b) => a - b).map((column, place) => [column, place]))
  return ({ columns, cells }) => {
    const laidOut = Array<string>(places.size).fill('')
    for (const [i, column] of columns.entries()) laidOut[places.get(column) ?? 0] = cells[i]
    return laidOut
  }
}

/** The first rows, without the empty columns at their end, which only rows further down have. */
function headOf(rows: readonly string[][]): string[][] {
  const width = Math.max(...rows.map((cells) => cells.findLastIndex((cell) => cell !== '') + 1))
  const reachesText = width > CHICAGO_HEADER.indexOf('Violations')
  return rows.map((cells) => cells.slice(0, Math.max(width, reachesText ? CHICAGO_HEADER.length : 0)))
}

interface ChosenSheet {
  name: string
  sheet: Sheet
  isOneOfSeveral: boolean
  countsFrom1904: boolean
}

/** Reads the sheet that holds the table. */
export class WorkbookReader {
  readonly #archive: Archive
  /** A file is read more than once, but many files must not all stay in memory. */
  #chosen: WeakRef<ChosenSheet> | undefined

  constructor(archive: Archive) {
    this.#archive = archive
  }

  /** The items, each batch with the share of the rows that it completes. */
  async *read(hints: Hints): AsyncGenerator<[TableItem[], number], void> {
    const { file } = hints
    const chosen =
      this.#chosen?.deref() ?? (await this.#choose(await openWorkbook(this.#archive, hints), hints))
    this.#chosen = new WeakRef(chosen)
    const { name, sheet } = chosen
    if (chosen.isOneOfSeveral && hints.sheet === undefined) {
      hints.warn('sheet', `${file}: read only the sheet "${name}". --sheet NAME chooses another.`)
    }
    if (sheet.uncalculated !== undefined) {
      const advice = 'Open the workbook in Excel or LibreOffice, and save it'
      hints.doubt(
        `${file}, cell ${sheet.uncalculated}: formulas like this one have no saved value, and were read as empty. ${advice}.`,
      )
    }
    const cellsOf = layOut(sheet.rows, hints)
    const rows = withMerges(sheet)
    const first = sheet.rows.slice(0, HEAD_ROWS).map(() => rows.next().value as SheetRow)
    const head = headOf(first.map(cellsOf))
    const heading = findHeading(head, hints)
    let { above, names } = heading
    // A header of two rows, whose plain names are merged down, ends where they do.
    const isMergedDown = ({ line, columns }: SheetRow, next: SheetRow | undefined): boolean =>
      sheet.merges.some(
        ({ column, firstLine, lastLine }) =>
          columns.includes(column) && firstLine <= line && lastLine >= (next?.line ?? Number.NaN),
      )
    while (heading.written && !hints.header && isMergedDown(first[above], first[above + 1])) {
      const upper = names
      names = head[++above].map((cell, i) => cell.trim() || upper[i])
    }
    const width = Math.max(...head.map((cells) => cells.findLastIndex((cell) => cell !== '') + 1))
    if (hints.header && width > names.length) throw wrongHeaderLength(hints, first[0].line, width)
    names = cellsOf(first[0]).map((_, i) => names[i] ?? '')
    const header = acceptHeading({ ...heading, names }, head.slice(above), first[above].line, hints)
    yield [[{ ...header, countsFrom1904: chosen.countsFrom1904 }], 0]

    const itemsOf = (row: SheetRow): TableItem | [] => {
      const cells = cellsOf(row)
      const text = cells.join('\t')
      if (headerAgain(names, cells)?.every((again, i) => again === names[i])) return []
      if (cells.some((cell, i) => names[i] !== '' && !isBlank(cell)))
        return { kind: 'row', line: row.line, names, cells, text }
      return badRow(row.line, 'not a record', 'none of its cells is in a column with a name', text.trim())
    }
    let batch = first.slice(above + Number(heading.written))
    let done = first.length
    for (const row of rows) {
      if (batch.push(row) < BATCH_ROWS) continue
      done += batch.length
      yield [batch.flatMap(itemsOf), Math.min(1, done / sheet.rows.length)]
      batch = []
    }
    yield [batch.flatMap(itemsOf), 1]
  }

  async #choose(workbook: Workbook, hints: Hints): Promise<ChosenSheet> {
    const { file, sheet: wanted } = hints
    const sheets = []
    for (const { name, path } of workbook.sheets) {
      const rows = (await readSheet(this.#archive, workbook, path, { file }, HEAD_ROWS)).rows.slice(
        0,
        HEAD_ROWS,
      )
      if (rows.length === 0) continue
      const { score, above, written } = findHeading(rows.map(layOut(rows, hints)), hints)
      sheets.push({ name, path, score, hasRows: rows.length > above + Number(written) })
    }
    const listed = (some: { name: string }[]): string => some.map(({ name }) => `"${name}"`).join(', ')
    const refuse = (what: string): never => {
      throw new StreamscoreError('bad-input', `${file} ${what}.`)
    }
    if (sheets.length === 0) refuse('is empty')
    const score = Math.max(...sheets.map((sheet) => sheet.score))
    const best = sheets.filter((sheet) =>
      wanted ? sheet.name.toLowerCase() === wanted.toLowerCase() : sheet.score === score,
    )
    if (best.length === 0)
      refuse(`has no sheet "${wanted}" with rows, only ${listed(sheets)}. Choose one with --sheet NAME`)
    const withRows = best.filter(({ hasRows }) => hasRows)
    if (withRows.length > 1)
      refuse(`has a table on each of ${listed(withRows)}. Choose one with --sheet NAME`)
    const { name, path } = withRows[0] ?? best[0]
    return {
      name,
      sheet: await readSheet(this.#archive, workbook, path, hints),
      isOneOfSeveral: sheets.length > 1,
      countsFrom1904: workbook.dateSystem === 1904,
    }
  }
}
