import { StreamscoreError } from '../../../base/errors.ts'
import { counted } from '../../../base/text/terminal.ts'
import {
  acceptHeading,
  commonest,
  findHeading,
  HEAD_ROWS,
  type Heading,
  headerAgain,
  wrongHeaderLength,
} from '../header.ts'
import { type BadRow, badRow, type Hints, type TableItem } from '../row.ts'
import { MORE, type Parser, type TextWindow } from '../text-window.ts'
import { RowLayout } from './layout.ts'
import { QuoteDetector, type QuoteOptions } from './quotes.ts'
import { type CsvRecord, CsvScanner, type Dialect } from './scanner.ts'

/** Where two split a file equally well, the one that is rarer in prose comes first. */
const SEPARATORS = ['\t', ';', ',', '|']
/** If this much text shows no header that we know, more will not. */
const HEAD_CHARACTERS = 64 * 1024
const SURE_NAMES = 3
/** Around a table that was copied out of Markdown. */
const FENCE = /^```\w*$/
const SPARK_PART = /\bpart-\d+-[^/\\]*c\d{3}\.csv[.\w]*$/

interface Reading extends Dialect {
  heading: Heading
  /** The header, if it is written, and the first rows. */
  table: CsvRecord[]
  /** How many of the first lines are as wide as the header, if that has several columns. */
  regular: number
  /** With `--header`: how many are as wide as most, if that is several cells. */
  steady: number
}

function recordsOf(
  window: TextWindow,
  dialect: Dialect,
  hints: Hints,
  options: QuoteOptions,
): Parser<CsvRecord | BadRow, unknown> {
  if (!hints.quotes) return new QuoteDetector(window, dialect, options).records()
  const { layout } = options
  return new CsvScanner(window, dialect).records({
    swallows: layout && ((record) => layout.runsIntoRow(record)),
  })
}

function tryDialect(window: TextWindow, dialect: Dialect, hints: Hints): Reading | undefined {
  const head: CsvRecord[] = []
  let faults = 0
  for (const record of recordsOf(window.fork(), dialect, hints, { patient: false })) {
    if (record === MORE || head.length === HEAD_ROWS || faults === HEAD_ROWS) break
    if (record.kind === 'record') head.push(record)
    else faults++
  }
  if (head.length === 0) return undefined
  const heading = findHeading(
    head.map(({ cells }) => cells),
    hints,
  )
  const table = head.slice(heading.above)
  const later = table[0].cells.slice(1)
  const padded = later.filter((cell) => cell.startsWith(' ')).length > later.length / 2
  if (padded && !dialect.padded) return tryDialect(window, { ...dialect, padded }, hints)
  const width = heading.names.length
  const regular =
    width < 2
      ? 0
      : table.filter(({ cells, lenient }) => cells.length === width && !lenient).length / head.length
  const usual = commonest(head.map(({ cells }) => cells.length)) ?? 0
  const steady = usual < 2 ? 0 : head.filter(({ cells }) => cells.length === usual).length / head.length
  // A few rows may have as many commas as --header has by chance.
  return {
    ...dialect,
    heading,
    table,
    regular: hints.header && regular <= 0.5 ? 0 : regular,
    steady: hints.header ? steady : 0,
  }
}

/** The names that we know decide. Without them, the table must be regular, and the wider the better. */
function byMerit(a: Reading, b: Reading): number {
  const known = ({ heading }: Reading): number => (heading.score >= 2 ? heading.score : 0)
  const isSplit = ({ table }: Reading): number => Number(table[0].cells.length > 1)
  const isTabs = ({ separator, regular }: Reading): number => Number(separator === '\t' && regular > 0)
  // A header of one name says nothing of the separator, and a comma is the likeliest.
  const isComma = ({ separator, regular }: Reading): number => Number(separator === ',' && regular === 0)
  const merits = [
    known,
    ({ regular }: Reading): number => Math.round(regular * 5),
    ({ steady }: Reading): number => steady,
    ({ heading }: Reading): number => heading.score,
    isTabs,
    ({ heading }: Reading): number => heading.names.length,
    isSplit,
    isComma,
  ]
  return merits.map((merit) => merit(b) - merit(a)).find(Boolean) ?? 0
}

/** Whether the header is beyond doubt, and enough rows have come to show how wide they are. */
function isEvident(
  { heading, table, regular }: Reading,
  runnerUp: Reading | undefined,
  hints: Hints,
): boolean {
  if (hints.header) return heading.names.length === 1 || regular > (runnerUp?.regular ?? 0)
  const rows = table.slice(Number(heading.written))
  return (
    heading.score >= 2 && (rows.length > 2 || rows.some(({ cells }) => cells.length <= heading.names.length))
  )
}

/** A wrong separator is slow to try, so the others are left out if the first line's commonest gives a sure header. */
function readingsOf(window: TextWindow, separators: readonly string[], hints: Hints): Reading[] {
  const quotes = hints.quotes ?? 'double'
  const line = window.text.slice(window.at, window.lineEnd(window.at))
  const readings: Reading[] = []
  for (const separator of separators.toSorted((a, b) => line.split(b).length - line.split(a).length)) {
    const reading = tryDialect(window, { separator, padded: false, quotes }, hints)
    if (reading && !hints.header && reading.heading.above === 0 && reading.heading.score >= SURE_NAMES)
      return [reading]
    if (reading) readings.push(reading)
  }
  return readings.sort((a, b) => separators.indexOf(a.separator) - separators.indexOf(b.separator))
}

function* chooseReading(window: TextWindow, hints: Hints): Parser<never, Reading | undefined> {
  for (;;) {
    const declared = /^"?sep=(.)"?[\r\n]/i.exec(window.text)?.[1]
    const given = hints.separator ?? declared
    const start = window.fork()
    if (declared) start.advance(start.afterLineEnd(start.lineEnd(0)))
    // One column of text has no separator but, at most, one that it does not hold.
    const candidates = given ? [given] : hints.header?.length === 1 ? ['\t'] : SEPARATORS
    const [best, runnerUp] = readingsOf(start, candidates, hints).sort(byMerit)
    // A slow pipe must not have to fill the head before its first row goes out.
    const sure = best && (isEvident(best, runnerUp, hints) || window.unparsed >= HEAD_CHARACTERS)
    if (sure || window.ended || window.unparsed >= 16 * HEAD_CHARACTERS) return best
    yield MORE
  }
}

/** Reads CSV, TSV and their like. */
export function* parseCsv(window: TextWindow, hints: Hints): Parser<TableItem> {
  const { file } = hints
  const reading = yield* chooseReading(window, hints)
  if (!reading) {
    const advice = 'If no cell is quoted, add --quotes none'
    throw new StreamscoreError('bad-input', `${file} holds no table that we can read. ${advice}.`)
  }
  const { heading, table, separator } = reading
  let { names } = heading
  const layout = new RowLayout(names, table, separator)
  const head = table.map(({ cells }) => cells)
  if (hints.header && !head.some((cells) => layout.fits(cells))) {
    throw wrongHeaderLength(hints, table[0].line, commonest(head.map((cells) => cells.length)) ?? 0)
  }
  yield acceptHeading(heading, head, table[0].line, hints)

  // With --header nothing comes before the table, so a first line that cannot be read is a row too.
  const tableLine = hints.header && !heading.written && !/^"?sep=/i.test(window.text) ? 0 : table[0].line
  const firstLine = tableLine + Number(heading.written)
  const records = recordsOf(window, reading, hints, {
    layout,
    patient: !hints.live,
    backslashIsLikely: SPARK_PART.test(file),
    onLate(line: number, quotes: string): void {
      const advice = `Add --quotes ${quotes} to read it all in that way`
      hints.warn(
        'quotes',
        `${file}, line ${line}: read by RFC 4180, which later rows do not follow. ${advice}.`,
      )
    },
  })
  for (const record of records) {
    if (record === MORE) yield MORE
    else if (record.line < firstLine || FENCE.test(record.text)) continue
    else if (record.kind === 'bad') yield record
    else {
      const { line, cells, text } = record
      const again = headerAgain(names, cells)
      if (again) names = again
      else if (!layout.fits(cells)) {
        const detail = `${counted(cells.length, 'cell')} for ${counted(names.length, 'column')}`
        yield badRow(line, 'wrong number of cells', detail, text)
      } else {
        if (!hints.quotes && layout.hidesRows(record)) {
          const advice =
            'Check it for an unclosed quote. --quotes none reads them as rows, and --quotes double as text'
          hints.doubt(`${file}, line ${line}: a quoted cell holds lines that look like rows. ${advice}.`)
        }
        yield { kind: 'row', line, names, cells, text }
      }
    }
  }
}
