import { type BadRow, isBlank, type Quotes } from '../row.ts'
import { MORE, type Parser, type TextWindow } from '../text-window.ts'
import type { RowLayout } from './layout.ts'
import { type CsvRecord, CsvScanner, type Dialect } from './scanner.ts'

/** How much text is tried in each way, once a row can be read in more than one. */
const TRIED_CHARACTERS = 256 * 1024
const MOST_FAULTS = 50
/** Text is rarely written without quotes unless its separator is as rare in prose as these. */
const UNQUOTED_SEPARATORS = '\t|'
const DOUBLED_INSIDE = /^"[^"]*(?:""[^"]*)+"$/

export interface QuoteOptions {
  /** Undefined while the header is still being looked for. */
  layout?: RowLayout
  /** Whether to read on for more rows to judge by. */
  patient: boolean
  /** Whether the file's writer is known to escape with a backslash unless it is told not to. */
  backslashIsLikely?: boolean
  /** The quotes turned out not to be RFC 4180's, after a row that could be read both ways was read as if they were. */
  onLate?(line: number, quotes: Quotes): void
}

function hasEscape(text: string): boolean {
  return text.includes('\\') && /\\["\\]/.test(text)
}

/** Whether only a writer that follows RFC 4180 would have written the record. */
function provesDouble({ cells, text, lenient }: CsvRecord): boolean {
  return !lenient && cells.some((cell) => cell.includes('"')) && !text.includes('\\"')
}

/**
 * Reads a file whose quotes nobody has named. It starts as RFC 4180, and stays so for good at the first row that
 * proves it. If a row that can be read in another way comes first, the text from there on is tried in each way.
 * The way with the fewest faulty rows wins, and RFC 4180 wins a tie.
 */
export class QuoteDetector {
  readonly #window: TextWindow
  readonly #dialect: Dialect
  readonly #options: QuoteOptions
  #isSettled = false
  #isFirst = true
  /** Whether every cell of the first row is quoted, which rules out a file with no quoting. */
  #quotesAll = false
  /** The rows before this line have been tried already. */
  #triedToLine = 0
  #firstDoubtLine: number | undefined

  constructor(window: TextWindow, dialect: Dialect, options: QuoteOptions) {
    this.#window = window
    this.#dialect = dialect
    this.#options = options
  }

  *records(): Parser<CsvRecord | BadRow> {
    const window = this.#window
    const { layout, patient, onLate } = this.#options
    const swallows = layout && ((record: CsvRecord): boolean => layout.runsIntoRow(record))
    const stopsAt = (record?: CsvRecord): boolean => !this.#isSettled && this.#isAmbiguous(record)
    let quotes: Quotes = 'double'
    while (yield* new CsvScanner(window, { ...this.#dialect, quotes }).records({ swallows, stopsAt })) {
      while (patient && !window.ended && window.unparsed < TRIED_CHARACTERS) yield MORE
      quotes = this.#choose()
      if (quotes !== 'double' && this.#firstDoubtLine !== undefined) onLate?.(this.#firstDoubtLine, quotes)
    }
  }

  #isAmbiguous(record: CsvRecord | undefined): boolean {
    const { text, at, line } = this.#window
    const { separator } = this.#dialect
    const mayBeUnquoted = UNQUOTED_SEPARATORS.includes(separator)
    if (!record) return line >= this.#triedToLine && (mayBeUnquoted || text.includes('\\"', at))
    const isFirst = this.#isFirst && !record.cells.every(isBlank)
    this.#isFirst &&= !isFirst
    if (!record.text.includes('"')) return false
    this.#isSettled = provesDouble(record)
    if (this.#isSettled || line < this.#triedToLine) return false
    if (hasEscape(record.text)) return true
    if (!mayBeUnquoted || this.#quotesAll) return false
    this.#quotesAll = isFirst && record.text === record.cells.map((cell) => `"${cell}"`).join(separator)
    return !this.#quotesAll && `${separator}${record.text}`.includes(`${separator}"`)
  }

  #choose(): Quotes {
    const sample = this.#window.fork(TRIED_CHARACTERS)
    const ways: Quotes[] = ['double']
    if (hasEscape(sample.text)) {
      if (this.#options.backslashIsLikely) ways.unshift('backslash')
      else ways.push('backslash')
    }
    if (UNQUOTED_SEPARATORS.includes(this.#dialect.separator) && !this.#quotesAll) ways.push('none')
    const faults = ways.map((quotes) => this.#faults(sample.fork(), quotes))
    const best = ways[faults.indexOf(Math.min(...faults))]
    this.#isSettled = best !== 'double'
    if (!this.#isSettled) this.#firstDoubtLine ??= this.#window.line
    sample.advance(sample.text.length)
    this.#triedToLine = Math.max(sample.line, this.#window.line + 1)
    return best
  }

  #faults(sample: TextWindow, quotes: Quotes): number {
    const { layout } = this.#options
    const isFaulty = (record: CsvRecord): boolean =>
      record.lenient ||
      (layout !== undefined && (!layout.fits(record.cells) || layout.hidesRows(record))) ||
      (quotes === 'none' && record.cells.some((cell) => DOUBLED_INSIDE.test(cell)))
    let faults = 0
    for (const record of new CsvScanner(sample, { ...this.#dialect, quotes }).records()) {
      if (record === MORE || faults === MOST_FAULTS) break
      if (record.kind === 'bad' || isFaulty(record)) faults++
    }
    return faults
  }
}
