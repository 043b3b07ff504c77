import { CsvError, type Options, parse } from 'csv-parse/sync'
import { type BadRow, badRow, isBlank, type Quotes } from '../row.ts'
import { LONGEST_ROW, MORE, type Parser, type TextWindow } from '../text-window.ts'
import { regularRows } from './regular.ts'

export interface Dialect {
  separator: string
  /** Whether a space follows each separator and belongs to no cell. */
  padded: boolean
  quotes: Quotes
}

export interface CsvRecord {
  kind: 'record'
  line: number
  cells: string[]
  text: string
  /** Whether a quoted cell holds a line break. */
  multiline: boolean
  /** Whether it could be read only by taking a quote that breaks the rules for text. */
  lenient: boolean
}

export interface ScanRules {
  /** Whether a record of several lines is really several rows. */
  swallows?: ((record: CsvRecord) => boolean) | undefined
  /** Whether to stop before a record or, given none, before a row that cannot be read. */
  stopsAt?: ((record?: CsvRecord) => boolean) | undefined
}

type Fault = 'unclosed quote' | 'stray quote'
const ADVICE: Record<Fault, string> = {
  'unclosed quote':
    'a quoted cell starts on this line and does not end. If no cell is quoted, add --quotes none',
  'stray quote': 'a quote inside a quoted cell is not escaped. --quotes says how this file writes one',
}

const QUOTE_OPTIONS: Record<Quotes, Options> = {
  double: {},
  backslash: { escape: '\\' },
  none: { quote: false },
}
/** Not a character, so no text holds it. */
const BACKSLASH_STAND_IN = '\uffff'

/** Past this much text in one open quote, it is parsed again only when it has doubled. */
const EAGER_CHARACTERS = 128 * 1024

/** A record's cells, and its text with its line end. */
type Parsed = { cells: string[]; raw: string; lenient?: boolean }

/**
 * Records, through csv-parse from the first that is not regular. A quote inside an unquoted cell is text.
 *
 * It is given the window's whole lines, and not a stream, for the sake of recovery: when a quote does not close,
 * we reject one line and go back to the next, where a stream would already have consumed the rows that follow.
 */
export class CsvScanner {
  readonly #window: TextWindow
  readonly #separator: string
  readonly #quotes: Quotes
  readonly #options: Options
  readonly #isRfc4180: boolean

  constructor(window: TextWindow, { separator, padded, quotes }: Dialect) {
    this.#window = window
    this.#separator = separator
    this.#quotes = quotes
    this.#isRfc4180 =
      quotes === 'double' && !padded && Buffer.byteLength(separator) === 1 && !'"\r\n'.includes(separator)
    this.#options = {
      ...QUOTE_OPTIONS[quotes],
      delimiter: padded ? [`${separator} `, separator] : separator,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
    }
  }

  /** Every record that is not blank. Gives whether `stopsAt` ended it before the end of the file. */
  *records({ swallows, stopsAt }: ScanRules = {}): Parser<CsvRecord | BadRow, boolean> {
    const window = this.#window
    while (window.unparsed > 0 || (yield* window.hasMore())) {
      let fault: Fault | typeof MORE | undefined
      for (const parsed of this.#parseWholeLines()) {
        if (typeof parsed !== 'object') {
          fault = parsed
          break
        }
        const { at, line } = window
        const { raw, lenient = false } = parsed
        const cells = this.#quotes === 'backslash' ? this.#withLoneBackslashes(parsed) : parsed.cells
        const text = raw.slice(
          0,
          raw.length - (raw.endsWith('\r\n') ? 2 : Number(/[\r\n]/.test(raw.slice(-1)))),
        )
        const record: CsvRecord = {
          kind: 'record',
          line,
          cells,
          text,
          multiline: window.lineEnd(at) < at + text.length,
          lenient,
        }
        if (stopsAt?.(record)) return true
        if (record.multiline && swallows?.(record)) {
          fault = 'unclosed quote'
          break
        }
        window.advance(at + raw.length)
        if (!cells.every(isBlank)) yield record
      }
      if (fault === MORE && window.unparsed <= LONGEST_ROW) {
        const wanted = window.unparsed > EAGER_CHARACTERS ? Math.min(2 * window.unparsed, LONGEST_ROW) : 0
        do yield MORE
        while (window.unparsed < wanted && !window.ended)
      } else if (fault !== undefined) {
        if (stopsAt?.()) return true
        const { line } = window
        const cause = fault === MORE ? 'unclosed quote' : fault
        const taken = yield* window.takeLine()
        yield typeof taken === 'string' ? badRow(line, cause, ADVICE[cause], taken) : taken
      }
    }
    return false
  }

  /** csv-parse drops every backslash in a quoted cell. To Spark and R, one that escapes nothing is text. */
  #withLoneBackslashes({ cells, raw }: Parsed): string[] {
    const marked = raw.replace(/\\[\\"]?/g, (found) => (found.length === 2 ? found : BACKSLASH_STAND_IN))
    if (marked === raw) return cells
    const [again] = this.#parse(Buffer.from(marked), { relax_quotes: true }).records
    return again?.cells.map((cell) => cell.replaceAll(BACKSLASH_STAND_IN, '\\')) ?? cells
  }

  /** The records in the lines that have come whole, up to the first that is faulty or needs more text. */
  *#parseWholeLines(): Generator<Parsed | Fault | typeof MORE> {
    const { text, at, ended } = this.#window
    // A carriage return at the very end may be half of a line end.
    const afterFeed = 1 + text.lastIndexOf('\n')
    const end = ended ? text.length : afterFeed + 1 + text.slice(afterFeed, -1).lastIndexOf('\r')
    let bytes: Buffer = Buffer.from(text.slice(at, Math.max(at, end)))
    if (this.#isRfc4180) {
      const { records, used } = regularRows(bytes, this.#separator.charCodeAt(0))
      yield* records
      bytes = bytes.subarray(used)
    }
    for (let relaxed = false; bytes.length > 0; relaxed = !relaxed) {
      // A row that breaks the rules is tried again by itself, leniently, and the strict reading goes on after it.
      const { records, used, error } = this.#parse(bytes, relaxed ? { relax_quotes: true, to: 1 } : {})
      yield* relaxed ? records.map((record) => this.#vetted(record)) : records
      bytes = bytes.subarray(used)
      if (error?.code === 'CSV_QUOTE_NOT_CLOSED' || (error && relaxed))
        return yield ended ? 'unclosed quote' : MORE
    }
    if (!ended) yield MORE
  }

  #parse(bytes: Buffer, options: Options): { records: Parsed[]; used: number; error?: CsvError } {
    const records: Parsed[] = []
    let used = 0
    const on_record = (cells: string[], { bytes: end }: { bytes: number }): null => {
      records.push({ cells, raw: bytes.toString('utf8', used, end) })
      used = end
      return null
    }
    try {
      parse(bytes, { ...this.#options, ...options, on_record })
      return { records, used }
    } catch (error) {
      if (!(error instanceof CsvError)) throw error
      return { records, used, error }
    }
  }

  /** A lenient reading leaves the quotes on a cell that goes on after its closing one. Only some of those are safe. */
  #vetted({ cells, raw }: Parsed): Parsed | Fault {
    const escaped = this.#quotes === 'backslash' ? '\\"' : '""'
    for (const [i, cell] of cells.entries()) {
      // A cell that was properly quoted, and starts with a quote, has that quote escaped in the file.
      if (!cell.startsWith('"') || raw.includes(`"${cell.replaceAll('"', escaped)}"`)) continue
      const padded = /^"(.*)"\s+$/s.exec(cell)
      if (padded) cells[i] = padded[1]
      else if (/[\r\n]/.test(cell)) return 'unclosed quote'
      // What is left merely starts with a quoted word, from a writer that quotes nothing: "BEST" TACOS.
      else if (cell.endsWith('"') || cell.includes(this.#separator)) return 'stray quote'
    }
    return { cells, raw, lenient: true }
  }
}
