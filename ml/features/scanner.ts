import * as murmur3 from '../text/murmur3.ts'
import type { FeatureList } from './feature-list.ts'
import { type ScanMode, settled } from './scan-mode.ts'

// V8 checks an imported or declared function at each call, but trusts a constant: a tenth of the time here.
const { absorb, bucketOf, finish, SPARK_SEED } = murmur3

const LINE_FEED = 0x0a
const SPACE = 0x20
const ONES = 0x01010101
const TOP_BITS = 0x80808080 | 0
/** Room for a space before the first token, the line feed that ends the last, and reading four bytes from there. */
const PADDING = 8

/** Sets the top bit of each byte from `least` to `most`. No byte may have it set already, so none carries. */
const within = (bytes: number, least: number, most: number): number =>
  (bytes + Math.imul(0x80 - least, ONES)) & ~(bytes + Math.imul(0x7f - most, ONES))

/** The bytes of the character that begins with this one. */
const widthOf = (first: number): number => (first < 0x80 ? 1 : Math.clz32(~first << 24))

/** How a text's tokens become features, which are numbered from `offset`. */
export interface Hashing {
  /** Tokens in a run. */
  n: number
  /** Where the runs are of characters instead. */
  characters: { minN: number; maxN: number } | undefined
  buckets: number
  binary: boolean
  spark2: boolean
  offset: number
}

export interface Scanning {
  scanBytes(bytes: Uint8Array, start: number, end: number, mode: ScanMode): void
  scanText(text: string, mode: ScanMode): void
  /** Adds the features of the text that was scanned last. */
  hashInto(list: FeatureList, hashing: Hashing): void
}

/**
 * Lower-cases, splits and hashes UTF-8 in one pass, four bytes at a time, and allocates nothing. It writes the
 * tokens out with one space around each, so an n-gram is a stretch of that, and its hash goes on from its
 * first token's. It is the reference for the kernel, and runs where the kernel cannot.
 */
export class Scanner implements Scanning {
  /** The number of tokens in the text that was scanned last. */
  count = 0
  #input = Buffer.alloc(0)
  #inputView = new DataView(this.#input.buffer)
  #joined = new DataView(new ArrayBuffer(0))
  /** Where each token begins in `#joined`, and lastly where one more would. */
  #starts = new Int32Array(0)
  /** The hash's state after each token's whole blocks. */
  #states = new Int32Array(0)

  scanBytes(bytes: Uint8Array, start: number, end: number, mode: ScanMode): void {
    const length = end - start
    this.#reserve(length)
    const input = this.#input
    // A short field is copied sooner than a view of it is made.
    if (length < 48) for (let i = 0; i < length; i++) input[i] = bytes[start + i]
    else input.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length))
    this.#scan(length, mode)
  }

  scanText(text: string, mode: ScanMode): void {
    this.#scan(this.#load(text), mode)
  }

  hashInto(list: FeatureList, { n, characters, buckets, binary, spark2, offset }: Hashing): void {
    const start = list.count
    if (characters) {
      const { minN, maxN } = characters
      list.reserve(this.#characters * (maxN - minN + 1))
      list.count = this.#hashCharacters(minN, maxN, buckets, spark2, offset, list.features, start)
    } else {
      list.reserve(this.count)
      list.count = this.#hashRuns(n, buckets, spark2, offset, list.features, start)
    }
    if (binary) list.dropRepeats(start, offset + buckets)
  }

  /** Writes the bucket of each run of `n` tokens to `out` from `at`, and gives the position after them. */
  #hashRuns(
    n: number,
    buckets: number,
    spark2: boolean,
    offset: number,
    out: Uint32Array,
    at: number,
  ): number {
    const joined = this.#joined
    const starts = this.#starts
    const states = this.#states
    const runs = Math.max(this.count - n + 1, 0)
    for (let i = 0; i < runs; i++) {
      const start = starts[i]
      const end = starts[i + n] - 1
      let state = states[i]
      let next = start + ((starts[i + 1] - 1 - start) & ~3)
      for (; next + 4 <= end; next += 4) state = absorb(state, joined.getInt32(next, true))
      out[at + i] =
        offset + bucketOf(finish(state, joined.getInt32(next, true), end - start, spark2), buckets)
    }
    return at + runs
  }

  /** The most runs of one length that `hashCharacters` can write. */
  get #characters(): number {
    return this.count === 0 ? 0 : this.#starts[this.count] + this.count
  }

  /** As `hashRuns`, for each run of `least` to `most` characters of a token and its two spaces. */
  #hashCharacters(
    least: number,
    most: number,
    buckets: number,
    spark2: boolean,
    offset: number,
    out: Uint32Array,
    at: number,
  ): number {
    const joined = this.#joined
    const starts = this.#starts
    let written = at
    for (let token = 0; token < this.count; token++) {
      const opening = starts[token] - 1
      const limit = starts[token + 1]
      for (let start = opening; start < limit - 1; start += widthOf(joined.getUint8(start))) {
        let state = SPARK_SEED
        let next = start
        for (let n = 1, end = start; n <= most && end < limit; n++) {
          end += widthOf(joined.getUint8(end))
          if (next + 4 <= end) {
            state = absorb(state, joined.getInt32(next, true))
            next += 4
          }
          if (n < least || end === opening + 1) continue
          out[written++] =
            offset + bucketOf(finish(state, joined.getInt32(next, true), end - start, spark2), buckets)
        }
      }
    }
    return written
  }

  #reserve(length: number): void {
    if (length + PADDING <= this.#input.length) return
    const size = Math.max(2 * length, 8192) + PADDING
    this.#input = Buffer.alloc(size)
    this.#inputView = new DataView(this.#input.buffer, this.#input.byteOffset, size)
    this.#joined = new DataView(new ArrayBuffer(size))
    this.#starts = new Int32Array(size)
    this.#states = new Int32Array(size)
    this.#joined.setUint8(0, SPACE)
    this.#starts[0] = 1
  }

  #load(text: string): number {
    this.#reserve(3 * text.length)
    return this.#input.write(text)
  }

  #scan(length: number, mode: ScanMode): void {
    if (this.#split(length, mode)) return
    this.#split(this.#load(settled(this.#input.toString('utf8', 0, length), mode)), mode)
  }

  /** Gives whether the text was all ASCII. */
  #split(length: number, mode: ScanMode): boolean {
    const words = mode.breaks === 'words'
    const lines = mode.breaks === 'lines'
    const keepEmpty = mode.breaks === 'each-space'
    const input = this.#inputView
    const joined = this.#joined
    const starts = this.#starts
    const states = this.#states
    input.setInt32(length, LINE_FEED, true)
    let seen = 0
    let count = 0
    let lastFull = 0
    let written = 1
    let state = SPARK_SEED
    let start = 1
    for (let at = 0; at <= length; ) {
      const raw = input.getInt32(at, true)
      const low = raw & ~TOP_BITS
      const block = raw | ((within(low, 0x41, 0x5a) & ~raw & TOP_BITS) >>> 2)
      let breaks: number
      if (words) breaks = ~(within(low | 0x20202020, 0x61, 0x7a) | within(low, 0x30, 0x39))
      else if (lines) breaks = within(low, LINE_FEED, LINE_FEED)
      else breaks = within(low, 0x09, 0x0d) | within(low, SPACE, SPACE)
      const stops = breaks & ~raw & TOP_BITS
      seen |= raw
      joined.setInt32(written, block, true)
      if (stops === 0) {
        state = absorb(state, block)
        at += 4
        written += 4
        continue
      }
      const taken = (31 - Math.clz32(stops ^ (stops - 1))) >> 3
      at += taken + 1
      written += taken
      if (written > start) lastFull = count + 1
      else if (!keepEmpty) continue
      joined.setUint8(written++, SPACE)
      states[count++] = state
      starts[count] = written
      start = written
      state = SPARK_SEED
    }
    // Java's split drops trailing empty tokens, yet makes one token of an empty text.
    this.count = length === 0 ? count : lastFull
    return (seen & TOP_BITS) === 0
  }
}
