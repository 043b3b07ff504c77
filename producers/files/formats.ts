import { StreamscoreError } from '../../base/errors.ts'
import { parseCsv } from './csv/reader.ts'
import { DECORATION, looksLikeJson, parseJsonRows } from './json/reader.ts'
import { type Hints, isBlank, looksBinary, type TableItem } from './row.ts'
import { type FLUSH, MORE, type Parser, type TextWindow } from './text-window.ts'

const SNIFFED_CHARACTERS = 4096

/** What else people have, by its first bytes in hexadecimal, and what to do about it. */
const UNSUPPORTED: readonly [RegExp, string][] = [
  [
    /^(d0cf11e0|09(0[02]|04|08)0[468]00)/,
    'an old (.xls) or password-protected Excel file. Save it as xlsx or CSV, with no password: in Excel or LibreOffice, choose File, Save As',
  ],
  [/^4f626a01/, 'an Avro container. Export it as Parquet, CSV or JSON Lines'],
  [/^4152524f5731/, 'an Arrow or Feather file. Export it as Parquet'],
  [/^4f5243[01]/, 'an ORC file. Export it as Parquet'],
  [/^255044462d/, 'a PDF. Export the table as CSV'],
  [
    /^(425a683.3141|fd377a58|28b52ffd|377abcaf|526172211a|04224d18)/,
    'compressed, and not with gzip or zip. Unpack it first',
  ],
]

/** By a file's first bytes, in hexadecimal. The content decides, never the name. */
export function formatOf(signature: string, file: string): 'zip' | 'parquet' | 'text' {
  const unsupported = UNSUPPORTED.find(([pattern]) => pattern.test(signature))
  if (unsupported) throw new StreamscoreError('unsupported', `${file} is ${unsupported[1]}.`)
  if (/^504b0(304|506)/.test(signature)) return 'zip'
  return signature.startsWith('5041523115') ? 'parquet' : 'text'
}

export function* parseText(window: TextWindow, hints: Hints): Parser<TableItem | typeof FLUSH> {
  const head = (): string => window.text.slice(0, SNIFFED_CHARACTERS)
  // One whole line tells the format, unless it is a lone bracket or a comment.
  const tells = (line: string): boolean => /[^\s[{]/.test(line) && !DECORATION.test(line)
  const hasTellingLine = (): boolean =>
    head()
      .split(/[\r\n]/)
      .slice(0, -1)
      .some(tells)
  while (!window.ended && window.unparsed < SNIFFED_CHARACTERS && !hasTellingLine()) yield MORE
  const refuse = (what: string): never => {
    throw new StreamscoreError('bad-input', `${hints.file} is ${what}.`)
  }
  if (window.ended && isBlank(window.text)) {
    if (hints.isPart) return
    refuse('empty')
  }
  if (/^\s*<(!doctype|html|\?xml)/i.test(head())) refuse('a web page or XML. Save the table as CSV or xlsx')
  if (!hints.separator && looksBinary(head())) refuse('not CSV, JSON or xlsx, nor Parquet or zip')
  yield* looksLikeJson(head()) ? parseJsonRows(window, hints) : parseCsv(window, hints)
}
