/** What every format is reduced to. `line` is the line that a row starts on, or its number in a sheet. */
export type TableItem = Header | Row | BadRow

/** The columns of a table. JSON objects have none, as each brings its own keys. */
export interface Header {
  kind: 'header'
  names: readonly string[]
}

export interface Row {
  kind: 'row'
  line: number
  /** Rows with the same columns share one array. */
  names: readonly string[]
  cells: readonly string[]
  /** The row as the file has it. */
  text: string
}

export type Reason =
  'unclosed quote' | 'stray quote' | 'wrong number of cells' | 'not valid JSON' | 'not a record' | 'too large'

export interface BadRow {
  kind: 'bad'
  line: number
  reason: Reason
  detail: string
  text: string
}

export function badRow(line: number, reason: Reason, detail: string, text: string): BadRow {
  return { kind: 'bad', line, reason, detail, text }
}

export function isBlank(cell: string): boolean {
  // Control characters too: DOS ends a file with Ctrl-Z, and some exports pad with NULs.
  return /^[\s\p{Cc}]*$/u.test(cell)
}

/** What a format's reader is told. */
export interface Hints {
  /** The file's name, for messages. */
  file: string
  /** Names that mark a header, besides the spellings of our own fields. */
  expected: readonly string[]
  encoding?: string | undefined
  separator?: string | undefined
  sheet?: string | undefined
  /** Something that the user should know, though no row is lost. Only the first of each `topic` is shown. */
  warn(topic: string, message: string): void
}
