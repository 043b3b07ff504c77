import { buffer } from 'node:stream/consumers'
import { StreamscoreError } from '../../base/errors.ts'
import { parseCsv } from './csv/reader.ts'
import { decodeChunks } from './encoding.ts'
import { withSignature } from './gzip.ts'
import { DECORATION, looksLikeJson, parseJson } from './json/reader.ts'
import { type Hints, isBlank, type TableItem } from './row.ts'
import { MORE, type Parser, parseChunks, type TextWindow } from './text-window.ts'

const SNIFFED_CHARACTERS = 4096

/** What else people have, by its first bytes in hexadecimal, and what to do about it. */
const UNSUPPORTED: readonly [RegExp, string][] = [
  [/^d0cf11e0/, 'an old or password-protected Excel file. Save it as xlsx or CSV'],
  [/^5041523115/, 'a Parquet file. Export it as CSV or JSON Lines'],
  [/^4f626a01/, 'an Avro container. Export it as CSV or JSON Lines'],
  [/^255044462d/, 'a PDF. Export the table as CSV'],
  [/^(425a683.3141|fd377a58|28b52ffd|377abcaf)/, 'compressed, and not with gzip. Unpack it first'],
]

function* parseText(window: TextWindow, hints: Hints): Parser<TableItem> {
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
  if (window.ended && isBlank(window.text)) refuse('empty')
  if (/^\s*<(!doctype|html|\?xml)/i.test(head())) refuse('a web page or XML, and not CSV, JSON or xlsx')
  if (head().replace(/[^\p{Cc}]|\s|\0/gu, '').length > 8 + head().length / 20) refuse('not CSV, JSON or xlsx')
  yield* looksLikeJson(head()) ? parseJson(window, hints) : parseCsv(window, hints)
}

/** The rows of a file in any format that we read. The content decides which, never the name. */
export async function* readEntries(
  source: AsyncIterable<Buffer>,
  hints: Hints,
): AsyncGenerator<TableItem[], void> {
  const { file, encoding } = hints
  const [signature, bytes] = await withSignature(source)
  const unsupported = UNSUPPORTED.find(([pattern]) => pattern.test(signature))
  if (unsupported) throw new StreamscoreError('unsupported', `${file} is ${unsupported[1]}.`)
  if (signature.startsWith('504b0304')) {
    const { readXlsx } = await import('./xlsx/reader.ts')
    return yield* readXlsx(await buffer(bytes), hints)
  }
  const onGuess = (): void =>
    hints.warn(
      'encoding',
      `${file} has bytes that are not UTF-8, and they were read as Windows-1252. --encoding names another code page.`,
    )
  yield* parseChunks(decodeChunks(bytes, { encoding, onGuess }), (window) => parseText(window, hints))
}
