import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { type BadRow, badRow } from './row.ts'

/**
 * Parsers are plain generators over a window of text. They yield MORE when they need the next chunk, so the
 * cost of waiting is paid once a chunk and not once a row.
 */
export const MORE: unique symbol = Symbol('more')
export type Parser<Item, Result = void> = Generator<Item | typeof MORE, Result, void>
/** Hands on the items so far, for a parser that finds far more than a chunk's worth without reading on. */
export const FLUSH: unique symbol = Symbol('flush')

/** How far a parser looks for the end of a row before it gives up. This is what bounds memory. */
export const LONGEST_ROW = 8 * 1024 * 1024
export const OVER_THE_LIMIT = `the limit is ${MAX_RECORD_BYTES / 1024} KiB`

/** Remembers its last answer, so that a character that is rare or absent is not searched for again and again. */
class Finder {
  readonly #window: TextWindow
  readonly #character: string
  #version = -1
  #from = 0
  #found = 0

  constructor(window: TextWindow, character: string) {
    this.#window = window
    this.#character = character
  }

  /** The character's next index, or the text's length. */
  next(from: number): number {
    const { text, version } = this.#window
    if (from > this.#found || from < this.#from || version !== this.#version) {
      const found = text.indexOf(this.#character, from)
      this.#found = found < 0 ? text.length : found
      this.#from = from
      this.#version = version
    }
    return this.#found
  }
}

/** The part of a file that has been decoded and not yet parsed. Lines end in LF, CRLF or CR, in any mix. */
export class TextWindow {
  text = ''
  /** Where the unparsed text starts, and on which line. */
  at = 0
  line = 1
  /** Whether `text` reaches the end of the file. */
  ended = false
  /** Rises whenever indexes into `text` become stale. */
  version = 0
  readonly #lineFeed: Finder = new Finder(this, '\n')
  readonly #carriageReturn: Finder = new Finder(this, '\r')

  append(chunk: string): void {
    // `join` copies into one flat string, where `+` would leave a rope that every read has to go through.
    this.text = [this.text.slice(this.at), chunk].join('')
    this.at = 0
    this.version++
  }

  /** A window on the same text, or on its next `length` characters, to try a parser on. */
  fork(length: number = this.unparsed): TextWindow {
    return Object.assign(new TextWindow(), {
      text: this.text.slice(this.at, this.at + length),
      line: this.line,
      ended: this.ended && length >= this.unparsed,
    })
  }

  get unparsed(): number {
    return this.text.length - this.at
  }

  /** The index of the next line end, or the text's length. */
  lineEnd(from: number): number {
    return Math.min(this.#lineFeed.next(from), this.#carriageReturn.next(from))
  }

  /** The index after the line end at `end`; -1 if that depends on text still to come. */
  afterLineEnd(end: number): number {
    const { text } = this
    if (text[end] === '\n') return end + 1
    if (end + 1 >= text.length) return this.ended ? text.length : -1
    return text[end + 1] === '\n' ? end + 2 : end + 1
  }

  advance(to: number): void {
    for (let end = this.lineEnd(this.at); end < to; end = this.lineEnd(end + 1)) {
      if (this.text[end] === '\n' || this.text[end + 1] !== '\n') this.line++
    }
    this.at = to
  }

  /** Consumes one line. A line too long to hold is passed over, and comes back as a bad row. */
  *takeLine(): Parser<never, string | BadRow> {
    let tooLong: BadRow | undefined
    for (;;) {
      const end = this.lineEnd(this.at)
      const next = this.afterLineEnd(end)
      if (next >= 0) {
        const line = this.text.slice(this.at, end)
        this.advance(next)
        return tooLong ?? line
      }
      if (tooLong || this.unparsed > LONGEST_ROW) {
        tooLong ??= badRow(
          this.line,
          'too large',
          OVER_THE_LIMIT,
          `${this.text.slice(this.at, this.at + 1000)}…`,
        )
        this.at = end
      }
      yield MORE
    }
  }

  /** Whether any text is left, reading on if need be. */
  *hasMore(): Parser<never, boolean> {
    while (this.unparsed === 0 && !this.ended) yield MORE
    return this.unparsed > 0
  }
}

/** Runs a parser over a stream, and gives what it finds a chunk at a time. */
export async function* parseChunks<Item>(
  chunks: AsyncIterable<string>,
  parse: (window: TextWindow) => Parser<Item | typeof FLUSH>,
): AsyncGenerator<Item[], void> {
  const window = new TextWindow()
  const parser = parse(window)
  function* drain(): Generator<Item[]> {
    const items: Item[] = []
    try {
      for (let step = parser.next(); !step.done && step.value !== MORE; step = parser.next()) {
        if (step.value === FLUSH) yield items.splice(0)
        else items.push(step.value)
      }
    } finally {
      // The rows before a fatal error are good, wherever in its chunk it falls.
      if (items.length > 0) yield items
    }
  }
  for await (const chunk of chunks) {
    window.append(chunk)
    for (const items of drain()) yield items
  }
  window.ended = true
  for (const items of drain()) yield items
}
