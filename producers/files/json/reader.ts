import { fieldOf } from '../../../schemas/dataset/column-names.ts'
import { type Hints, isBlank, type TableItem } from '../row.ts'
import { FLUSH, type Parser, type TextWindow } from '../text-window.ts'
import { rowsByColumn } from './by-column.ts'
import { JsonCursor } from './cursor.ts'
import { declaredNames, JsonRows, NAMING_KEYS } from './rows.ts'
import { INNER_WRAPPER_KEYS, isWrapper, spansLines, storageOf, WRAPPER_KEYS } from './shape.ts'

/** Comments, and the fence of a block that was copied out of Markdown. */
export const DECORATION = /^\s*(\/\/|```)/
/** RFC 7464 puts this before each value of a sequence, as GDAL does for GeoJSON. */
const RECORD_SEPARATOR = '\x1e'
const BATCH_ROWS = 500

/** Reads arrays, wrapped arrays, tables stored by column or by index, and objects one after another. */
class JsonParser {
  readonly #window: TextWindow
  readonly #cursor: JsonCursor
  readonly #hints: Hints
  readonly #rows: JsonRows

  constructor(window: TextWindow, hints: Hints) {
    this.#window = window
    this.#cursor = new JsonCursor(window, hints.file)
    this.#hints = hints
    this.#rows = new JsonRows(hints)
  }

  *entries(): Parser<TableItem | typeof FLUSH> {
    const window = this.#window
    const cursor = this.#cursor
    const { expected } = this.#hints
    for (let isFirst = true; (yield* cursor.peek()) !== undefined; isFirst = false) {
      const opening = (yield* cursor.ahead((text, at) => /^.\s*\S/s.exec(text.slice(at))?.[0])) ?? ''
      const isObject = opening.startsWith('{')
      const storage =
        isObject && isFirst
          ? yield* cursor.ahead((text, at) => storageOf(text, at, window.ended, expected))
          : undefined
      if (/^\[\s*[[\]{]/.test(opening)) yield* this.#array()
      else if (storage === 'under one key') yield* this.#wrapper(/^/)
      else if (storage === 'by index') yield* this.#byIndex()
      else if (isObject && (yield* cursor.ahead((text, at) => isWrapper(text, at, expected))))
        yield* this.#wrapper()
      else if (storage === 'by column') yield* this.#byColumn()
      else if (yield* cursor.ahead(spansLines)) {
        const { line } = window
        yield this.#rows.entry(yield* cursor.value(), line)
      } else return yield* this.#lines()
    }
  }

  /** JSON Lines: a damaged line cannot harm the next. */
  *#lines(): Parser<TableItem> {
    const window = this.#window
    while (yield* window.hasMore()) {
      const { line } = window
      const text = yield* window.takeLine()
      if (typeof text !== 'string') yield text
      else if (!isBlank(text) && !DECORATION.test(text)) {
        const trimmed = text.replace(RECORD_SEPARATOR, '').trim()
        yield this.#rows.entry(trimmed.endsWith(',') ? trimmed.slice(0, -1) : trimmed, line)
      }
    }
  }

  *#array(): Parser<TableItem> {
    this.#window.at++
    while (!(yield* this.#cursor.closes(']'))) yield yield* this.#element(']')
  }

  *#element(closing: ']' | '}', added?: Record<string, string>): Parser<never, TableItem> {
    const cursor = this.#cursor
    const { line } = this.#window
    const entry = this.#rows.entry(yield* cursor.value(), line, added)
    if (entry.kind === 'bad') {
      // A lost quote or bracket moves the ends of all later records, and then their number is unknown too.
      const swallowed = entry.reason === 'not valid JSON' && /(\}\s*,|,\s*[\r\n])\s*\{/.test(entry.text)
      const next = yield* cursor.ahead((text, at) => /\S/.exec(text.slice(at))?.[0])
      if (swallowed || (next !== ',' && next !== closing)) {
        throw cursor.broken(`is broken, and cannot be read past here (${entry.detail})`, line)
      }
    }
    return entry
  }

  /** An index that counts from 0 is no part of the table. Any other may be its ids. */
  #keepsIndex(firstKey: string): boolean {
    return firstKey !== '0' || this.#hints.expected.includes('index')
  }

  *#byIndex(): Parser<TableItem> {
    const cursor = this.#cursor
    let keepsIndex: boolean | undefined
    this.#window.at++
    for (let index = yield* cursor.key(); index !== undefined; index = yield* cursor.key()) {
      keepsIndex ??= this.#keepsIndex(index)
      yield yield* this.#element('}', keepsIndex ? { index } : undefined)
    }
  }

  *#byColumn(): Parser<TableItem | typeof FLUSH> {
    let keepsIndex: boolean | undefined
    let line = 0
    for (const [index, text] of yield* rowsByColumn(this.#cursor, this.#hints)) {
      keepsIndex ??= this.#keepsIndex(index)
      yield this.#rows.entry(text, ++line, keepsIndex ? { index } : undefined)
      if (line % BATCH_ROWS === 0) yield FLUSH
    }
  }

  *#wrapper(rowKeys: RegExp = WRAPPER_KEYS): Parser<TableItem> {
    const cursor = this.#cursor
    const { file, expected } = this.#hints
    this.#window.at++
    for (let key = yield* cursor.key(); key !== undefined; key = yield* cursor.key()) {
      const opening = yield* cursor.peek()
      const isInner =
        INNER_WRAPPER_KEYS.test(key) && (yield* cursor.ahead((text, at) => isWrapper(text, at, expected)))
      if (isInner && opening === '{') yield* this.#wrapper()
      else if (isInner) {
        this.#window.at++
        while (!(yield* cursor.closes(']'))) yield* this.#wrapper()
      } else if (opening === '[' && rowKeys.test(key)) yield* this.#array()
      else if (NAMING_KEYS.includes(key)) yield* this.#declare(key, yield* cursor.value())
      else if (opening === '[') yield* cursor.skip()
      else if (/"exceededTransferLimit"\s*:\s*true/.test(`"${key}":${yield* cursor.value()}`)) {
        const advice = 'Download the whole layer, or ask for the rest with resultOffset'
        this.#hints.doubt(
          `${file} is only the start of its table: the server cut it at its limit. ${advice}.`,
        )
      }
    }
  }

  *#declare(key: string, text: string): Parser<TableItem> {
    const rows = this.#rows
    const names = declaredNames(key, text)
    if (!names || this.#hints.header) return
    if (!rows.names) {
      rows.names = names
      // Beside `fields` the rows are usually objects, with names of their own.
      if (key !== 'fields') yield { kind: 'header', names }
    } else if (rows.names.some((name, i) => fieldOf(name) !== fieldOf(names[i] ?? ''))) {
      throw this.#cursor.broken(
        `names other columns after its rows than they were read with. Put "${key}" first`,
      )
    }
  }
}

/** Whether a file that starts so is JSON. A first line that is damaged or a comment does not hide it. */
export function looksLikeJson(head: string): boolean {
  const start = head
    .replace(/^(\s*(\/\/|```).*)+/, '')
    .replace(RECORD_SEPARATOR, '')
    .trimStart()
  return /^(\{\s*["}]|\[\s*([[\]{"]|(-?\d+|null)\s*,))/.test(start) || /^[^",\t;|\r\n]*[\r\n]+\{"/.test(start)
}

export function parseJsonRows(window: TextWindow, hints: Hints): Parser<TableItem | typeof FLUSH> {
  return new JsonParser(window, hints).entries()
}
