import { fieldOf } from '../../../schemas/dataset/column-names.ts'
import { type Hints, isBlank, type TableItem } from '../row.ts'
import { LONGEST_ROW, MORE, type Parser, type TextWindow } from '../text-window.ts'
import { brokenJson, declaredNames, JsonRows } from './rows.ts'

/** The keys under which APIs put their records. Socrata's is `data`. */
const WRAPPER_KEYS = /^"(data|records|rows|items|inspections|results|value)"$/i
/** Comments, and the fence of a block that was copied out of Markdown. */
export const DECORATION = /^\s*(\/\/|```)/
const STRUCTURE = /["[\]{}]/g
const SCALAR_END = /[\s,\]}]/g

function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let before = quote - 1
    while (text[before] === '\\') before--
    if ((quote - before) % 2 === 1) return quote + 1
  }
  return -1
}

/** The index after the value at `start`, or -1 if it runs past the text. JSON.parse judges what is inside. */
function endOfValue(text: string, start: number): number {
  if (text[start] === '"') return endOfString(text, start)
  if (text[start] !== '{' && text[start] !== '[') {
    SCALAR_END.lastIndex = start + 1
    return SCALAR_END.exec(text)?.index ?? -1
  }
  let depth = 0
  let at = start
  do {
    STRUCTURE.lastIndex = at
    if (!STRUCTURE.test(text)) return -1
    at = STRUCTURE.lastIndex
    const mark = text[at - 1]
    if (mark === '"') at = endOfString(text, at - 1)
    else depth += mark === '{' || mark === '[' ? 1 : -1
  } while (depth > 0 && at >= 0)
  return at
}

/** Whether the object at the start of `text` wraps a list of records; undefined if the text ends too soon. */
function isWrapper(text: string, start: number): boolean | undefined {
  const member = /\s*[{,]\s*("[^"\r\n]*")\s*:\s*(?=\S)/y
  for (let at = start; at >= 0; at = endOfValue(text, member.lastIndex)) {
    member.lastIndex = at
    const key = member.exec(text)?.[1]
    if (key === undefined) return /^\s*(\{\s*)?\}|[\r\n][ \t]*\{/.test(text.slice(at)) ? false : undefined
    if (WRAPPER_KEYS.test(key) && /^\[\s*[[\]{]/.test(text.slice(member.lastIndex))) return true
    if (fieldOf(key) === 'id' || fieldOf(key) === 'violations') return false
  }
  return undefined
}

/** Reads arrays, wrapped arrays such as rows.json, and objects one after another, on a line each or not. */
class JsonParser {
  readonly #window: TextWindow
  readonly #hints: Hints
  readonly #rows: JsonRows

  constructor(window: TextWindow, hints: Hints) {
    this.#window = window
    this.#hints = hints
    this.#rows = new JsonRows(hints)
  }

  *entries(): Parser<TableItem> {
    const window = this.#window
    for (let first = yield* this.#peek(); first !== undefined; first = yield* this.#peek()) {
      const opening = yield* this.#ahead((text, at) => /^.\s*\S/s.exec(text.slice(at))?.[0])
      if (/^\[\s*[[\]{]/.test(opening ?? '')) yield* this.#array()
      else if (first === '{' && (yield* this.#ahead(isWrapper))) yield* this.#wrapper()
      else if (yield* this.#ahead(spansLines)) {
        const { line } = window
        yield this.#rows.entry(yield* this.#value(), line)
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
        const trimmed = text.trim()
        yield this.#rows.entry(trimmed.endsWith(',') ? trimmed.slice(0, -1) : trimmed, line)
      }
    }
  }

  *#array(): Parser<TableItem> {
    const window = this.#window
    window.at++
    while ((yield* this.#peek()) !== ']') {
      const { line } = window
      const entry = this.#rows.entry(yield* this.#value(), line)
      if (entry.kind === 'bad') {
        // A lost quote or bracket moves the ends of all later records, and then their number is unknown too.
        const swallowed = entry.reason === 'not valid JSON' && /(\}\s*,|,\s*[\r\n])\s*\{/.test(entry.text)
        const next = yield* this.#ahead((text, at) => /\S/.exec(text.slice(at))?.[0])
        if (swallowed || (next !== ',' && next !== ']')) {
          throw brokenJson(this.#hints, line, `is broken, and cannot be read past here (${entry.detail})`)
        }
      }
      yield entry
    }
    window.at++
  }

  *#wrapper(): Parser<TableItem> {
    const rows = this.#rows
    this.#window.at++
    while ((yield* this.#peek()) !== '}') {
      const key = yield* this.#value()
      if ((yield* this.#peek()) === ':') this.#window.at++
      if ((yield* this.#peek()) === '[' && WRAPPER_KEYS.test(key)) {
        yield* this.#array()
        continue
      }
      const names = declaredNames(key.slice(1, -1), yield* this.#value())
      if (!names) continue
      if (!rows.names) {
        rows.names = names
        yield { kind: 'header', names }
      } else if (rows.names.some((name, i) => fieldOf(name) !== fieldOf(names[i] ?? ''))) {
        const cause = `names other columns after its rows than they were read with. Put ${key} first`
        throw brokenJson(this.#hints, this.#window.line, cause)
      }
    }
    this.#window.at++
  }

  /** Moves to the next value or closing bracket, and gives its first character. */
  *#peek(): Parser<never, string | undefined> {
    const window = this.#window
    while (yield* window.hasMore()) {
      const next = window.text[window.at]
      if (next === '/' || next === '`' || next === '\r') yield* window.takeLine()
      else if (next <= ' ' || next === ',' || next === '\ufeff') window.advance(window.at + 1)
      else return next
    }
    return undefined
  }

  /** Asks a question of the unparsed text, reading on until it has an answer or there can be none. */
  *#ahead<T>(question: (text: string, at: number) => T | undefined): Parser<never, T | undefined> {
    const window = this.#window
    for (;;) {
      const answer = question(window.text, window.at)
      if (answer !== undefined || window.ended || window.unparsed > LONGEST_ROW) return answer
      yield MORE
    }
  }

  *#value(): Parser<never, string> {
    const window = this.#window
    const end = yield* this.#ahead((text, at) => {
      const found = endOfValue(text, at)
      return found < 0 ? undefined : found
    })
    if (end === undefined) {
      const cause = window.ended ? 'is cut short, or lacks a quote or a bracket' : 'has a value of over 8 MiB'
      throw brokenJson(this.#hints, window.line, cause)
    }
    const text = window.text.slice(window.at, end)
    window.advance(end)
    return text
  }
}

/** Whether the object at `at` is laid out over several lines, as `jq` prints them. */
function spansLines(text: string, at: number): boolean | undefined {
  if (text[at] !== '{') return false
  const start = text.slice(at)
  if (/^[^\r\n]*\}[ \t,]*[\r\n]/.test(start)) return false
  const second = /[\r\n]\s*(\S)/.exec(start)?.[1]
  return second === undefined ? undefined : second === '"'
}

/** Whether a file that starts so is JSON. A first line that is damaged or a comment does not hide it. */
export function looksLikeJson(head: string): boolean {
  const start = head.replace(/^(\s*(\/\/|```).*)+/, '').trimStart()
  return /^(\{\s*["}]|\[\s*([[\]{"]|(-?\d+|null)\s*,))/.test(start) || /^[^",\t;|\r\n]*[\r\n]+\{"/.test(start)
}

export function parseJson(window: TextWindow, hints: Hints): Parser<TableItem> {
  return new JsonParser(window, hints).entries()
}
