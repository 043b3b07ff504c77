import { isAscii } from 'node:buffer'

/** In Latin-1 text: a well-formed UTF-8 sequence (Unicode's table 3-7). */
const SEQUENCE =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}/
export const SEQUENCE_OR_STRAY = new RegExp(`${SEQUENCE.source}|[\\x80-\\xff]`, 'g')

/** Windows-1252 that is valid UTF-8 by chance: an accented letter and then punctuation, as in `É’` or `é »`. */
const LETTER_AND_PUNCTUATION =
  /^[\xc4-\xdf\xe0\xe4-\xee][\x85\x91-\x94\x96\x97\xa0\xab\xae\xb0\xb2\xb4\xbb]+$/
/** What Windows-1252 text of any language has: curly quotes, dashes, bullets, degrees, fractions and the like. */
export const PUNCTUATION = /[\x80\x84\x85\x91-\x97\x99\xa0\xa7\xa9\xab\xae\xb0\xb4\xb7\xbb-\xbe]/g
const RUN = /[\x80-\xff]+/g
const CONTEXT_BYTES = 40
const LONGEST_WORD = 4096
const ENOUGH_BYTES = 32 * 1024

/** What the bytes outside ASCII say of a file's encoding. */
export class Utf8Evidence {
  /** UTF-8 sequences that would make no sense in Windows-1252. */
  sequences = 0
  /** UTF-8 sequences that would. */
  coincidences = 0
  /** Bytes that are not UTF-8. */
  strays = 0
  /** Bytes in runs of three or more that are not UTF-8. A Western word has hardly any, and others consist of them. */
  inRuns = 0
  #sample = ''

  /** `bytes` should not end inside a word. */
  add(bytes: Buffer): void {
    if (isAscii(bytes)) return
    const text = bytes.toString('latin1')
    let sampledTo = 0
    for (const { 0: run, index } of text.matchAll(RUN)) {
      const pieces = run.match(SEQUENCE_OR_STRAY) ?? []
      const strays = pieces.filter((piece) => piece.length === 1).length
      const coincidences = pieces.filter((piece) => LETTER_AND_PUNCTUATION.test(piece)).length
      this.strays += strays
      this.coincidences += coincidences
      // Beside a stray byte, a sequence is as likely to be part of a word in another code page.
      if (strays === 0) this.sequences += pieces.length - coincidences
      else if (run.length >= 3 && new Set(run.replace(PUNCTUATION, '')).size > 1) this.inRuns += strays
      if (this.#sample.length >= ENOUGH_BYTES) continue
      const start = Math.max(sampledTo, index - CONTEXT_BYTES)
      sampledTo = index + run.length + CONTEXT_BYTES
      // From the bytes, since a slice of the text would keep its whole chunk alive.
      this.#sample += bytes.toString('latin1', start, sampledTo)
    }
  }

  get isEnough(): boolean {
    return this.#sample.length >= ENOUGH_BYTES
  }

  /** The text around those bytes, without the ids, dates and other ASCII that would drown it. It is Latin-1. */
  get sample(): string {
    return this.#sample
  }
}

/** The same bytes, in chunks that end at an ASCII character, or at least not inside a UTF-8 sequence. */
export async function* wholeWords(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let carried: Buffer = Buffer.alloc(0)
  for await (const chunk of chunks) {
    const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk
    let end = bytes.findLastIndex((byte) => byte < 0x80) + 1
    if (bytes.length - end > LONGEST_WORD)
      end = Math.max(
        bytes.findLastIndex((byte) => byte >= 0xc0),
        bytes.length - 4,
      )
    carried = bytes.subarray(end)
    if (end > 0) yield bytes.subarray(0, end)
  }
  if (carried.length > 0) yield carried
}
