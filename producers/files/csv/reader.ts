import { StreamscoreError } from '../../../base/errors.ts'
import { counted } from '../../../base/text/terminal.ts'
import { findHeading, HEAD_ROWS, type Heading, headerAgain } from '../header.ts'
import { badRow, type Hints, isBlank, type TableItem } from '../row.ts'
import { MORE, type Parser, type TextWindow } from '../text-window.ts'
import { type CsvRecord, CsvScanner, type Dialect } from './scanner.ts'

const SEPARATORS = [',', '\t', ';', '|']
/** If this much text shows no header that we know, more will not. */
const HEAD_CHARACTERS = 64 * 1024

interface Reading extends Dialect {
  heading: Heading
  /** The header, if it is written, and the first rows. */
  table: CsvRecord[]
}

function tryDialect(window: TextWindow, dialect: Dialect, hints: Hints): Reading | undefined {
  const head: CsvRecord[] = []
  for (const record of new CsvScanner(window.fork(), dialect).records()) {
    if (record === MORE || head.length === HEAD_ROWS) break
    if (record.kind === 'record') head.push(record)
  }
  if (head.length === 0) return undefined
  const heading = findHeading(
    head.map(({ cells }) => cells),
    hints.expected,
  )
  const table = head.slice(heading.above)
  const later = table[0].cells.slice(1)
  const padded = later.filter((cell) => cell.startsWith(' ')).length > later.length / 2
  if (padded && !dialect.padded) return tryDialect(window, { ...dialect, padded }, hints)
  return { ...dialect, heading, table }
}

/** Whether the header is beyond doubt, and enough rows have come to show how wide they are. */
function isEvident({ heading, table }: Reading): boolean {
  const rows = table.slice(Number(heading.written))
  return (
    heading.score >= 2 && (rows.length > 2 || rows.some(({ cells }) => cells.length <= heading.names.length))
  )
}

/** The separator is the one that shows the most names we know or, failing that, the most columns. */
function* chooseReading(window: TextWindow, hints: Hints): Parser<never, Reading | undefined> {
  for (;;) {
    const declared = /^"?sep=(.)"?[\r\n]/i.exec(window.text)?.[1]
    const given = hints.separator ?? declared
    const [best] = (given ? [given] : SEPARATORS)
      .flatMap((separator) => tryDialect(window, { separator, padded: false }, hints) ?? [])
      .sort((a, b) => b.heading.score - a.heading.score || b.heading.names.length - a.heading.names.length)
    // A slow pipe must not have to fill the head before its first row goes out.
    const sure = best && (isEvident(best) || window.unparsed >= HEAD_CHARACTERS)
    if (sure || window.ended || window.unparsed >= 16 * HEAD_CHARACTERS) return best
    yield MORE
  }
}

/**
 * How many cells a row may have. Empty cells past the header's are allowed only where most rows have them:
 * in a single row they mean that an unquoted separator has pushed its cells out of their columns.
 */
function widthTest({ heading: { names }, table }: Reading): (cells: readonly string[]) => boolean {
  const least = names.findLastIndex((name) => name !== '') + 1
  const widths = table.map(({ cells }) => cells.length)
  const usual = widths.find((width) => widths.filter((other) => other === width).length > widths.length / 2)
  return (cells) =>
    cells.length <= names.length
      ? cells.length >= least
      : cells.length === usual && cells.slice(names.length).every(isBlank)
}

/** Reads CSV, TSV and their like. */
export function* parseCsv(window: TextWindow, hints: Hints): Parser<TableItem> {
  const reading = yield* chooseReading(window, hints)
  if (!reading) throw new StreamscoreError('bad-input', `${hints.file} holds no table that we can read.`)
  const { heading, table, separator } = reading
  let { names } = heading
  const fits = widthTest(reading)
  if (heading.above > 0) {
    hints.warn('title', `${hints.file}: passed over what comes before the table on line ${table[0].line}.`)
  }
  yield { kind: 'header', names }

  // Two stray quotes can pair up into what RFC 4180 takes for one long cell.
  const swallows = ({ cells, text, line }: CsvRecord): boolean => {
    const second = /[\r\n]+([^\r\n]*)/.exec(text)?.[1] ?? ''
    if (!fits(cells)) return second.split(separator).length >= names.length
    if (/^\d+$/.test(second.slice(0, second.indexOf(separator))) && fits(second.split(separator))) {
      const doubt = 'a quoted cell holds lines that look like rows. Check it for an unclosed quote'
      hints.warn('swallowed', `${hints.file}, line ${line}: ${doubt}.`)
    }
    return false
  }
  const firstLine = table[0].line + (heading.written ? 1 : 0)
  for (const record of new CsvScanner(window, reading).records(swallows)) {
    if (record === MORE) yield MORE
    else if (record.line < firstLine) continue
    else if (record.kind === 'bad') yield record
    else {
      const { line, cells, text } = record
      const again = headerAgain(names, cells)
      if (again) names = again
      else if (fits(cells)) yield { kind: 'row', line, names, cells, text }
      else {
        const detail = `${counted(cells.length, 'cell')} for ${counted(names.length, 'column')}`
        yield badRow(line, 'wrong number of cells', detail, text)
      }
    }
  }
}
