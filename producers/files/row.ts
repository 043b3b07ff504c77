/** What every format is reduced to. `line` is the line that a row starts on, or its number in a sheet. */
export type TableItem = Header | Row | BadRow

/** The columns of a table. JSON objects have none, as each brings its own keys. */
export interface Header {
  kind: 'header'
  names: readonly string[]
  /** Whether they come from a row that may as well be data. */
  guessed?: boolean
  /** Whether a date that is a bare serial number counts from 1904, as a workbook may say. */
  countsFrom1904?: boolean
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

export function looksBinary(text: string): boolean {
  return text.replace(/[^\p{Cc}]|\s|\0/gu, '').length > 8 + text.length / 20
}

/** How a quote inside a quoted cell is written: as `""`, as `\"`, or not at all, since no cell is quoted. */
export type Quotes = 'double' | 'backslash' | 'none'

/** What the user has said of how the files were saved. What they leave out is detected. */
export interface FormatOptions {
  encoding?: string | undefined
  separator?: string | undefined
  quotes?: Quotes | undefined
  /** The names of the columns, for a table that has no header. */
  header?: readonly string[] | undefined
  sheet?: string | undefined
  /** The file to read in a zip archive. */
  member?: string | undefined
}

/** What a format's reader is told. */
export interface Hints extends FormatOptions {
  /** The file's name, for messages. */
  file: string
  /** Names that mark a header, besides the spellings of our own fields. */
  expected: readonly string[]
  /** Whether reading ahead may have to wait for a writer. */
  live?: boolean
  /** Whether it is one of a folder's files, which may be empty. */
  isPart?: boolean
  /** The file's length in bytes, if that is known. */
  size?: number | undefined
  /** Something that the user should know, though no row is lost. Only the first of each `topic` is shown. */
  warn(topic: string, message: string): void
  /** Hears how far a format has got that must be read to its end before it has any row. */
  loading?: ((share: number) => void) | undefined
  /** A row that was kept, but may have been misread. `--strict` fails for it. */
  doubt(message: string): void
}
