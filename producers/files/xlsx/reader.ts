import { unzipSync } from 'fflate'
import readWorkbook from 'read-excel-file/node'
import { messageOf, StreamscoreError } from '../../../base/errors.ts'
import { CHICAGO_HEADER } from '../../../schemas/dataset/chicago.ts'
import { findHeading, HEAD_ROWS, type Heading, headerAgain } from '../header.ts'
import { type Hints, isBlank, type TableItem } from '../row.ts'

/** A workbook is read whole, and takes several times its unpacked size in memory. */
const MOST_UNPACKED_BYTES = 400 * 1024 * 1024
const BATCH_ROWS = 500
/** Spreadsheets store a time of day as a moment on their day zero. */
const FIRST_REAL_DAY_MS = Date.UTC(1904, 0, 2)

interface Sheet {
  name: string
  rows: { line: number; cells: string[] }[]
  heading: Heading
}

function cellText(value: unknown): string {
  if (!(value instanceof Date)) return value === null || value === undefined ? '' : String(value)
  if (Number.isNaN(value.getTime())) return ''
  const moment = new Date(Math.round(value.getTime() / 1000) * 1000).toISOString()
  return value.getTime() < FIRST_REAL_DAY_MS
    ? moment.slice(11, 19)
    : moment.replace(/(T00:00:00)?\.000Z$/, '')
}

/** A sheet does not store empty last columns, and without a header Chicago's are known by their number. */
function cellsOf(values: readonly unknown[]): string[] {
  const reachesText = values.length > CHICAGO_HEADER.indexOf('Violations')
  const length = Math.max(values.length, reachesText ? CHICAGO_HEADER.length : 0)
  return Array.from({ length }, (_, i) => cellText(values[i]))
}

/** Looks only at the archive's directory. */
function checkArchive(bytes: Buffer, file: string): void {
  let unpacked = 0
  let isWorkbook = false
  unzipSync(bytes, {
    filter({ name, originalSize }): boolean {
      if (name.endsWith('.xml')) unpacked += originalSize
      isWorkbook ||= /^xl\/workbook.*\.xml$/.test(name)
      return false
    },
  })
  if (!isWorkbook) {
    const advice = 'Unpack it, or save it as xlsx or CSV'
    throw new StreamscoreError('unsupported', `${file} is a zip archive but no xlsx workbook. ${advice}.`)
  }
  if (unpacked > MOST_UNPACKED_BYTES) {
    const limit = `the limit for a workbook, ${MOST_UNPACKED_BYTES / 2 ** 20} MiB`
    throw new StreamscoreError('too-large', `${file} unpacks to more than ${limit}. Save it as CSV.`)
  }
}

async function readSheets(bytes: Buffer, { file, expected }: Hints): Promise<Sheet[]> {
  try {
    checkArchive(bytes, file)
    return (await readWorkbook(bytes, { trim: false })).flatMap(({ sheet, data }) => {
      const rows = data
        .map((values, i) => ({ line: i + 1, cells: cellsOf(values) }))
        .filter(({ cells }) => !cells.every(isBlank))
      const head = rows.slice(0, HEAD_ROWS).map(({ cells }) => cells)
      return rows.length === 0 ? [] : { name: sheet, rows, heading: findHeading(head, expected) }
    })
  } catch (cause) {
    if (cause instanceof StreamscoreError) throw cause
    throw new StreamscoreError('bad-input', `${file} is a damaged workbook: ${messageOf(cause)}.`, { cause })
  }
}

function chooseSheet(sheets: Sheet[], { file, sheet: wanted }: Hints): Sheet {
  const listed = (some: Sheet[]): string => some.map(({ name }) => `"${name}"`).join(', ')
  if (sheets.length === 0) throw new StreamscoreError('bad-input', `${file} is empty.`)
  if (wanted !== undefined) {
    const sheet = sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase())
    if (sheet) return sheet
    throw new StreamscoreError(
      'bad-input',
      `${file} has no sheet "${wanted}" with rows, only ${listed(sheets)}.`,
    )
  }
  const score = Math.max(...sheets.map(({ heading }) => heading.score))
  const best = sheets.filter(({ heading }) => heading.score === score)
  const withRows = best.filter(({ rows, heading }) => rows.length > heading.above + Number(heading.written))
  if (withRows.length <= 1) return withRows[0] ?? best[0]
  const advice = 'Choose one with --sheet NAME'
  throw new StreamscoreError('bad-input', `${file} has a table on each of ${listed(withRows)}. ${advice}.`)
}

/** Reads the sheet that holds the inspections. */
export async function* readXlsx(bytes: Buffer, hints: Hints): AsyncGenerator<TableItem[], void> {
  const sheets = await readSheets(bytes, hints)
  const { name, rows, heading } = chooseSheet(sheets, hints)
  const { names, above, written } = heading
  if (sheets.length > 1 && hints.sheet === undefined) {
    hints.warn('sheet', `${hints.file}: read only the sheet "${name}". --sheet NAME chooses another.`)
  }
  if (above > 0) {
    hints.warn('title', `${hints.file}: passed over what comes before the table on line ${rows[above].line}.`)
  }
  yield [{ kind: 'header', names }]
  for (let start = above + Number(written); start < rows.length; start += BATCH_ROWS) {
    yield rows
      .slice(start, start + BATCH_ROWS)
      .filter(({ cells }) => !headerAgain(names, cells)?.every((name, i) => name === names[i]))
      .map(({ line, cells }) => ({ kind: 'row', line, names, cells, text: cells.join('\t') }))
  }
}
