// Rows that follow RFC 4180 to the letter, which nearly all do. Searching for the end of a quoted cell is several
// times quicker than csv-parse's look at every byte, and a property test holds the two to the same cells.
const QUOTE = 0x22
const LINE_FEED = 0x0a
const CARRIAGE_RETURN = 0x0d

/** A record's cells, and its text with its line end. */
export interface RegularRow {
  cells: string[]
  raw: string
}

/** The rows at the start of `bytes`, up to the first that breaks a rule or has no line end, and the bytes they take. */
export function regularRows(bytes: Buffer, separator: number): { records: RegularRow[]; used: number } {
  const records: RegularRow[] = []
  for (let used = 0; ; ) {
    const cells: string[] = []
    let at = readCell(bytes, used, separator, cells)
    while (bytes[at] === separator) at = readCell(bytes, at + 1, separator, cells)
    if (bytes[at] !== LINE_FEED && bytes[at] !== CARRIAGE_RETURN) return { records, used }
    at += bytes[at] === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED ? 2 : 1
    records.push({ cells, raw: bytes.toString('utf8', used, at) })
    used = at
  }
}

/** Adds the cell that starts there, and gives where it ends. A slice of one string would keep all of that alive. */
function readCell(bytes: Buffer, start: number, separator: number, cells: string[]): number {
  if (bytes[start] !== QUOTE) {
    let end = start
    for (; end < bytes.length; end++) {
      const byte = bytes[end]
      if (byte === separator || byte === QUOTE || byte === LINE_FEED || byte === CARRIAGE_RETURN) break
    }
    cells.push(bytes.toString('utf8', start, end))
    return end
  }
  const first = bytes.indexOf(QUOTE, start + 1)
  let closing = first
  while (closing >= 0 && bytes[closing + 1] === QUOTE) closing = bytes.indexOf(QUOTE, closing + 2)
  if (closing < 0) return bytes.length
  const text = bytes.toString('utf8', start + 1, closing)
  cells.push(closing === first ? text : text.replaceAll('""', '"'))
  return closing + 1
}
