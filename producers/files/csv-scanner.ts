import { type BadRow, badRow, isBlank } from './row.ts'
import { Finder, LONGEST_ROW, MORE, type Parser, type TextWindow } from './text-window.ts'

export interface Dialect {
  separator: string
  /** Whether a space follows each separator and belongs to no cell. */
  padded: boolean
}

export interface CsvRecord {
  kind: 'record'
  line: number
  cells: string[]
  text: string
  /** Whether a quoted cell holds a line break. */
  multiline: boolean
}

const QUOTE = 0x22
const SPACE = 0x20

type Fault = 'unclosed quote' | 'stray quote'
const ADVICE: Record<Fault, string> = {
  'unclosed quote': 'a quoted cell starts on this line and does not end',
  'stray quote': 'a quote inside a quoted cell must be doubled',
}

/**
 * Splits RFC 4180 records. A quote inside an unquoted cell is text, and a backslash always is.
 *
 * It is ours rather than csv-parse for the sake of recovery: when a quote does not close, we reject one line
 * and go back to the next, where a stream parser has already consumed the rows that follow.
 */
export class CsvScanner {
  readonly #window: TextWindow
  readonly #separators: Finder
  readonly #padded: boolean

  constructor(window: TextWindow, { separator, padded }: Dialect) {
    this.#window = window
    this.#separators = new Finder(window, separator)
    this.#padded = padded
  }

  /** Every record that is not blank. `swallows` may rule that a record of several lines is really several rows. */
  *records(swallows?: (record: CsvRecord) => boolean): Parser<CsvRecord | BadRow> {
    const window = this.#window
    while (window.unparsed > 0 || (yield* window.hasMore())) {
      const { at, line } = window
      const cells: string[] = []
      let end = this.#split(cells)
      if (typeof end === 'number') {
        const text = window.text.slice(at, end)
        const record: CsvRecord = { kind: 'record', line, cells, text, multiline: window.lineEnd(at) < end }
        if (!record.multiline || !swallows?.(record)) {
          window.advance(window.afterLineEnd(end))
          if (!cells.every(isBlank)) yield record
          continue
        }
        end = 'unclosed quote'
      }
      if (end === MORE && window.unparsed <= LONGEST_ROW) yield MORE
      else {
        const fault = end === MORE ? 'unclosed quote' : end
        const taken = yield* window.takeLine()
        yield typeof taken === 'string' ? badRow(line, fault, ADVICE[fault], taken) : taken
      }
    }
  }

  /** Fills `cells` with the next record's, and gives the index of its line end. */
  #split(cells: string[]): number | Fault | typeof MORE {
    const window = this.#window
    const { text } = window
    let start = window.at
    let lineEnd = window.lineEnd(start)
    for (;;) {
      let end = Math.min(this.#separators.next(start), lineEnd)
      if (text.charCodeAt(start) !== QUOTE) cells.push(text.slice(start, end))
      else {
        let close = text.indexOf('"', start + 1)
        const escapes = close >= 0 && text.charCodeAt(close + 1) === QUOTE
        while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2)
        if (close < 0) return window.ended ? 'unclosed quote' : MORE
        const crossesLines = close > lineEnd
        if (crossesLines) lineEnd = window.lineEnd(close)
        const plainEnd = end
        end = Math.min(this.#separators.next(close), lineEnd)
        if (end === text.length && !window.ended) return MORE
        if (end === close + 1 || isBlank(text.slice(close + 1, end))) {
          const cell = text.slice(start + 1, close)
          cells.push(escapes ? cell.replaceAll('""', '"') : cell)
        } else if (crossesLines) return 'unclosed quote'
        // A cell that merely starts with a quoted word, from a writer that quotes nothing: "BEST" TACOS.
        else if (end === plainEnd && text.charCodeAt(end - 1) !== QUOTE) cells.push(text.slice(start, end))
        else return 'stray quote'
      }
      if (end === lineEnd) return window.afterLineEnd(end) < 0 ? MORE : end
      start = this.#padded && text.charCodeAt(end + 1) === SPACE ? end + 2 : end + 1
    }
  }
}
