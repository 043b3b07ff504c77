import { StreamscoreError } from '../../../base/errors.ts'
import { LONGEST_ROW, MORE, type Parser, type TextWindow } from '../text-window.ts'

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
export function endOfValue(text: string, start: number): number {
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

/** The name that a key's JSON text stands for. */
export function nameOf(key: string): string {
  try {
    return key.includes('\\') ? String(JSON.parse(key)) : key.slice(1, -1)
  } catch {
    return key.slice(1, -1)
  }
}

/** Walks through JSON that may be far too long to parse at once. It finds where values end, and gives their text. */
export class JsonCursor {
  readonly window: TextWindow
  readonly #file: string

  constructor(window: TextWindow, file: string) {
    this.window = window
    this.#file = file
  }

  broken(cause: string, line: number = this.window.line): StreamscoreError {
    return new StreamscoreError('bad-input', `${this.#file}, line ${line}: the JSON ${cause}.`)
  }

  /** Moves to the next value or closing bracket, and gives its first character. */
  *peek(): Parser<never, string | undefined> {
    const window = this.window
    while (yield* window.hasMore()) {
      const next = window.text[window.at]
      if (next === '/' || next === '`' || next === '\r') yield* window.takeLine()
      else if (next <= ' ' || next === ',' || next === '\ufeff') window.advance(window.at + 1)
      else return next
    }
    return undefined
  }

  /** Asks a question of the unparsed text, reading on until it has an answer or there can be none. */
  *ahead<T>(question: (text: string, at: number) => T | undefined): Parser<never, T | undefined> {
    const window = this.window
    for (;;) {
      const answer = question(window.text, window.at)
      if (answer !== undefined || window.ended || window.unparsed > LONGEST_ROW) return answer
      yield MORE
    }
  }

  *value(): Parser<never, string> {
    const window = this.window
    const end = yield* this.ahead((text, at) => {
      const found = endOfValue(text, at)
      return found < 0 ? undefined : found
    })
    if (end === undefined) {
      const cause = window.ended ? 'is cut short, or lacks a quote or a bracket' : 'has a value of over 8 MiB'
      throw this.broken(cause)
    }
    const text = window.text.slice(window.at, end)
    window.advance(end)
    return text
  }

  /** The name of the next member of the object that the cursor is in, which moves to its value. None at the end. */
  *key(): Parser<never, string | undefined> {
    if (yield* this.closes('}')) return undefined
    const key = yield* this.value()
    if (!key.startsWith('"') || (yield* this.peek()) !== ':')
      throw this.broken('is broken, and cannot be read past here')
    this.window.at++
    yield* this.peek()
    return nameOf(key)
  }

  /** Whether the array or object ends here. If so, the cursor leaves it. */
  *closes(bracket: ']' | '}'): Parser<never, boolean> {
    const isEnd = (yield* this.peek()) === bracket
    if (isEnd) this.window.at++
    return isEnd
  }

  /** Passes over a value. A list may be of any length. */
  *skip(): Parser<never> {
    if ((yield* this.peek()) !== '[') return void (yield* this.value())
    this.window.at++
    while (!(yield* this.closes(']'))) yield* this.value()
  }
}
