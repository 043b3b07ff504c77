// Which values the mapping leaves as they are, judged by their bytes alone. ../dataset/cells.ts has the rules, and
// these may pass over a value that it would leave alone, but never the reverse. Each gives how many bytes are kept,
// or 0 if it cannot tell.
import { MAX_ID_BYTES } from '../unreadable.ts'

export type Verbatim = (bytes: Buffer, start: number, end: number) => number

const SPACE = 0x20
/** Every way to write "no value" is this short, and starts with one of these. */
const LONGEST_MARKER = 7
const MARKER_STARTS = [...Buffer.from('nN#<\\')]

const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39

function numberAt(bytes: Buffer, start: number, end: number): number {
  let value = 0
  for (let at = start; at < end; at++) {
    if (!isDigit(bytes[at])) return -1
    value = 10 * value + bytes[at] - 0x30
  }
  return value
}

/** For any string. */
export const verbatimText: Verbatim = (bytes, start, end) => {
  const mayBeList = bytes[start] === 0x5b
  const mayBeMarker = end - start <= LONGEST_MARKER && MARKER_STARTS.includes(bytes[start])
  return mayBeList || mayBeMarker ? 0 : end - start
}

/** This and the next two are for printable ASCII. */
export const verbatimName: Verbatim = (bytes, start, end) =>
  bytes[start] === SPACE || bytes[end - 1] === SPACE ? 0 : verbatimText(bytes, start, end)

export const verbatimId: Verbatim = (bytes, start, end) => {
  if (end - start > MAX_ID_BYTES) return 0
  // What a spreadsheet makes of a number starts with a digit, and has one of these.
  for (let at = start; at < end && isDigit(bytes[start]); at++) {
    const byte = bytes[at]
    if (byte === 0x2e || byte === 0x2c || byte === 0x2b || byte === SPACE) return 0
  }
  return verbatimName(bytes, start, end)
}

/** YYYY-MM-DD, alone or before a T. */
export const verbatimDate: Verbatim = (bytes, start, end) => {
  if (end - start < 10 || (end - start > 10 && bytes[start + 10] !== 0x54)) return 0
  if (bytes[start + 4] !== 0x2d || bytes[start + 7] !== 0x2d || numberAt(bytes, start, start + 4) < 1000)
    return 0
  const month = numberAt(bytes, start + 5, start + 7)
  const day = numberAt(bytes, start + 8, start + 10)
  const isShort = month === 4 || month === 6 || month === 9 || month === 11
  return month >= 1 && month <= 12 && day >= 1 && day <= (month === 2 ? 28 : isShort ? 30 : 31) ? 10 : 0
}
