import { StreamscoreError } from '../../base/errors.ts'
import { type Decision, decideEncoding, decodeChunks } from './encoding.ts'
import { formatOf, parseText } from './formats.ts'
import { withSignature } from './gzip.ts'
import type { Hints, TableItem } from './row.ts'
import { SeekableFile } from './seekable.ts'
import type { Folder, Source } from './source.ts'
import { parseChunks } from './text-window.ts'

export interface Batch {
  /** The file that the items are from, which may be one in a folder or an archive. */
  file: string
  items: TableItem[]
  /** How much of the table has been read, from 0 to 1, if its length is known. */
  share: number | undefined
}

export type ReadHints = Omit<Hints, 'file' | 'live' | 'size'>
type Reading = (hints: ReadHints) => AsyncIterable<Batch>

/** The items of a part file, with the columns that its path gives. */
function withColumns(columns: Folder['parts'][number]['columns']): (item: TableItem) => TableItem {
  const widened = new WeakMap<readonly string[], { names: string[]; cells: string[] }>()
  return (item) => {
    if (item.kind === 'bad') return item
    let added = widened.get(item.names)
    if (!added) {
      const lacking = columns.filter(([name]) => !item.names.includes(name))
      added = {
        names: [...item.names, ...lacking.map(([name]) => name)],
        cells: lacking.map(([, cell]) => cell),
      }
      widened.set(item.names, added)
    }
    if (item.kind === 'header') return { ...item, names: added.names }
    const own = item.names.map((_, i) => item.cells[i] ?? '')
    return { ...item, names: added.names, cells: [...own, ...added.cells] }
  }
}

/** Reads a table in any format, as often as it is asked to. What is costly to find out is kept between readings. */
export class TableReader {
  readonly #source: Source | Folder
  readonly #isInArchive: boolean
  #file: SeekableFile | undefined
  /** For the formats that need a seekable file. */
  #reading: Reading | undefined
  #member: TableReader | undefined
  #encoding: Promise<Decision> | undefined

  constructor(source: Source | Folder, isInArchive = false) {
    this.#source = source
    this.#isInArchive = isInArchive
  }

  /** Whether reading ahead may have to wait for a writer. */
  get live(): boolean {
    return !this.#file && 'live' in this.#source && this.#source.live
  }

  /** Whether `read` may be called again. */
  get rewindable(): boolean {
    return this.#file !== undefined || 'parts' in this.#source || this.#source.rewindable
  }

  /** Says that the reading now under way is the last. */
  stopKeeping(): void {
    if ('live' in this.#source) this.#source.stopKeeping()
  }

  async *read(hints: ReadHints): AsyncGenerator<Batch, void> {
    const source = this.#source
    if ('parts' in source) return yield* this.#readParts(source, hints)
    if (this.#reading) return yield* this.#reading(hints)
    const { name: file, live, size } = source
    let share: number | undefined
    const [signature, bytes] = await withSignature(source.bytes((read) => (share = read)))
    const format = formatOf(signature, file)
    if (format === 'text') {
      const told = { ...hints, file, live, size }
      const lookThrough = (): Promise<Decision> => (this.#encoding ??= decideEncoding(source.bytes(), file))
      const text = decodeChunks(bytes, told, live ? undefined : lookThrough)
      for await (const items of parseChunks<TableItem>(text, (window) => parseText(window, told)))
        yield { file, items, share }
      return
    }
    source.stopKeeping()
    this.#file = await SeekableFile.of(source, bytes)
    await bytes.return()
    this.#reading = await (format === 'zip' ? this.#openZip(this.#file, file) : openParquet(this.#file, file))
    yield* this.#reading(hints)
  }

  async close(): Promise<void> {
    await this.#member?.close()
    await this.#file?.close()
    if ('close' in this.#source) await this.#source.close()
  }

  async *#readParts({ name, parts }: Folder, hints: ReadHints): AsyncGenerator<Batch, void> {
    let isEmpty = true
    for (const [i, { source, columns }] of parts.entries()) {
      const reader = new TableReader(source, this.#isInArchive)
      const widen = withColumns(columns)
      try {
        for await (const { file, items, share = 0 } of reader.read({ ...hints, isPart: true })) {
          isEmpty = false
          yield {
            file,
            items: columns.length > 0 ? items.map(widen) : items,
            share: (i + share) / parts.length,
          }
        }
      } finally {
        await reader.close()
      }
    }
    if (isEmpty) throw new StreamscoreError('bad-input', `${name} is empty.`)
  }

  async #openZip(seekable: SeekableFile, file: string): Promise<Reading> {
    const [{ Archive }, { tableIn }, { isWorkbook, WorkbookReader }] = await Promise.all([
      import('./zip/archive.ts'),
      import('./zip/members.ts'),
      import('./xlsx/reader.ts'),
    ])
    const archive = await Archive.open(seekable, file)
    if (isWorkbook(archive, file)) {
      const workbook = new WorkbookReader(archive)
      return async function* (hints) {
        for await (const [items, share] of workbook.read({ ...hints, file })) yield { file, items, share }
      }
    }
    if (this.#isInArchive) {
      throw new StreamscoreError(
        'unsupported',
        `${file} is a zip archive inside another. Unpack the outer one.`,
      )
    }
    return (hints) => {
      const table = tableIn(archive, { ...hints, file })
      this.#member ??= new TableReader(table, true)
      return this.#member.read(hints)
    }
  }
}

async function openParquet(seekable: SeekableFile, file: string): Promise<Reading> {
  const { readParquet } = await import('./parquet/reader.ts')
  return async function* () {
    for await (const [items, share] of readParquet(seekable, file)) yield { file, items, share }
  }
}
