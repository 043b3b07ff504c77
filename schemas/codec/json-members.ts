// Finds the members of a JSON object in its bytes, and checks all of it against RFC 8259, without building anything.
import { MAX_DEPTH } from '../unreadable.ts'
import { isAt } from './bytes.ts'

/** What a value is. A string has a bit for each thing in it besides printable ASCII. */
export const PLAIN = 0
export const NOT_ASCII = 1
export const ESCAPES = 2
export const UNICODE_ESCAPES = 4
/** `true`, `false` or a whole number that a double holds exactly, whose JSON is also its text. */
export const LITERAL = 8
export const NULL = 16
/** An object, an array, or any other number. */
export const OTHER = 32

const MOST_MEMBERS = 256
const MOST_DIGITS = 15
const code = (character: string): number => character.charCodeAt(0)
const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, PLUS, POINT, ZERO] = Array.from('"\\,:-+.0', code)
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY, LETTER_E, LETTER_U] = Array.from('{}[]eu', code)
const WORDS = ['true', 'false', 'null'].map((word) => Buffer.from(word))

/** For the byte after a backslash, the byte that the two stand for. */
const UNESCAPED = new Uint8Array(256)
for (const letter of '"\\/bfnrt') UNESCAPED[code(letter)] = code(JSON.parse(`"\\${letter}"`))

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= ZERO + 9
const isHex = (byte: number): boolean => isDigit(byte) || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x66)

/** Whether any of four bytes is a quote, a backslash, a control character or not ASCII. */
const isSpecial = (word: number): boolean =>
  ((((word ^ 0x22222222) - 0x01010101) |
    ((word ^ 0x5c5c5c5c) - 0x01010101) |
    (word - 0x20202020) |
    (word + 0x01010101) |
    word) &
    0x80808080) !==
  0

/** Each method takes where something starts, and gives where it ends, or -1 if it is not valid. */
export class JsonMembers {
  count = 0
  /** The spans of a name and of a string leave their quotes out. */
  readonly nameStarts = new Int32Array(MOST_MEMBERS)
  readonly nameEnds = new Int32Array(MOST_MEMBERS)
  readonly starts = new Int32Array(MOST_MEMBERS)
  readonly ends = new Int32Array(MOST_MEMBERS)
  readonly kinds = new Int32Array(MOST_MEMBERS)
  #bytes: Buffer = Buffer.alloc(0)
  #words: DataView = new DataView(this.#bytes.buffer)
  #end = 0
  /** Of the last value. */
  #kind = PLAIN

  /** False unless the bytes are one valid object, with no more members or levels than our limits. */
  read(bytes: Buffer, start: number, end: number): boolean {
    if (bytes[start] !== OPEN_OBJECT) return false
    if (bytes !== this.#bytes) this.#words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.#bytes = bytes
    this.#end = end
    this.count = 0
    const at = this.#object(start, 1)
    return at >= 0 && this.#space(at) === end
  }

  name(member: number): string {
    return JSON.parse(this.#bytes.toString('utf8', this.nameStarts[member] - 1, this.nameEnds[member] + 1))
  }

  /** The text of a string or a literal. Null is empty. */
  text(member: number): string {
    const [start, end, kind] = [this.starts[member], this.ends[member], this.kinds[member]]
    if (kind & ESCAPES) return JSON.parse(this.#bytes.toString('utf8', start - 1, end + 1))
    return kind === NULL ? '' : this.#bytes.toString('utf8', start, end)
  }

  /** Writes the text of a string that has no Unicode escapes at `from`, and gives where it ends. */
  copyText(member: number, into: DataView, from: number): number {
    const bytes = this.#bytes
    const words = this.#words
    const end = this.ends[member]
    let to = from
    for (let at = this.starts[member]; at < end; ) {
      for (; at + 4 <= end; at += 4, to += 4) {
        const word = words.getInt32(at, true)
        if (((word ^ 0x5c5c5c5c) - 0x01010101) & ~word & 0x80808080) break
        into.setInt32(to, word, true)
      }
      if (at === end) break
      const byte = bytes[at++]
      into.setUint8(to++, byte === BACKSLASH ? UNESCAPED[bytes[at++]] : byte)
    }
    return to
  }

  #space(from: number): number {
    const bytes = this.#bytes
    let at = from
    for (; at < this.#end; at++) {
      const byte = bytes[at]
      if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) break
    }
    return at
  }

  #value(at: number, depth: number): number {
    if (at >= this.#end) return -1
    const first = this.#bytes[at]
    if (first === QUOTE) return this.#string(at)
    if (first === MINUS || isDigit(first)) return this.#number(at)
    if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return this.#word(at)
    if (depth === MAX_DEPTH) return -1
    const end = first === OPEN_OBJECT ? this.#object(at, depth + 1) : this.#array(at, depth + 1)
    this.#kind = OTHER
    return end
  }

  #object(from: number, depth: number): number {
    const bytes = this.#bytes
    let at = this.#space(from + 1)
    if (bytes[at] === CLOSE_OBJECT) return at + 1
    for (; bytes[at] === QUOTE; at = this.#space(at + 1)) {
      const nameStart = at + 1
      const nameEnd = this.#string(at) - 1
      if (nameEnd < 0) return -1
      at = this.#space(nameEnd + 1)
      if (bytes[at] !== COLON) return -1
      const start = this.#space(at + 1)
      const end = this.#value(start, depth)
      if (end < 0) return -1
      if (depth === 1) {
        if (this.count === MOST_MEMBERS) return -1
        const member = this.count++
        const quote = this.#kind < LITERAL ? 1 : 0
        this.nameStarts[member] = nameStart
        this.nameEnds[member] = nameEnd
        this.starts[member] = start + quote
        this.ends[member] = end - quote
        this.kinds[member] = this.#kind
      }
      at = this.#space(end)
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_OBJECT ? at + 1 : -1
    }
    return -1
  }

  #array(from: number, depth: number): number {
    const bytes = this.#bytes
    let at = this.#space(from + 1)
    if (bytes[at] === CLOSE_ARRAY) return at + 1
    for (; ; at = this.#space(at + 1)) {
      const end = this.#value(at, depth)
      if (end < 0) return -1
      at = this.#space(end)
      if (bytes[at] !== COMMA) return bytes[at] === CLOSE_ARRAY ? at + 1 : -1
    }
  }

  #string(from: number): number {
    const bytes = this.#bytes
    const words = this.#words
    const end = this.#end
    let kind = PLAIN
    for (let at = from + 1; ; ) {
      while (at + 4 <= end && !isSpecial(words.getInt32(at, true))) at += 4
      let byte = 0
      for (; at < end; at++) {
        byte = bytes[at]
        if (byte > 0x7e) kind |= NOT_ASCII
        else if (byte === QUOTE || byte === BACKSLASH || byte < 0x20) break
        else if (kind & NOT_ASCII && byte === 0x20) break
      }
      if (at++ >= end || byte < 0x20) return -1
      if (byte === QUOTE) {
        this.#kind = kind
        return at
      }
      if (byte !== BACKSLASH) continue
      kind |= ESCAPES
      const letter = bytes[at++]
      if (letter === LETTER_U) {
        kind |= UNICODE_ESCAPES
        for (const last = at + 4; at < last; at++) if (!isHex(bytes[at])) return -1
      } else if (!UNESCAPED[letter]) return -1
    }
  }

  #number(from: number): number {
    const bytes = this.#bytes
    const first = bytes[from] === MINUS ? from + 1 : from
    const whole = bytes[first] === ZERO ? first + 1 : this.#digits(first)
    let at = whole
    if (at >= 0 && bytes[at] === POINT) at = this.#digits(at + 1)
    if (at >= 0 && (bytes[at] | 0x20) === LETTER_E)
      at = this.#digits(bytes[at + 1] === PLUS || bytes[at + 1] === MINUS ? at + 2 : at + 1)
    const isMinusZero = first > from && bytes[first] === ZERO
    this.#kind = at === whole && whole - first <= MOST_DIGITS && !isMinusZero ? LITERAL : OTHER
    return at
  }

  #digits(from: number): number {
    let at = from
    while (at < this.#end && isDigit(this.#bytes[at])) at++
    return at > from ? at : -1
  }

  #word(at: number): number {
    for (const word of WORDS) {
      if (!isAt(word, this.#bytes, at, at + word.length)) continue
      this.#kind = word === WORDS[2] ? NULL : LITERAL
      return at + word.length
    }
    return -1
  }
}
