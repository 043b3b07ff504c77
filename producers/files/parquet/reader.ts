import {
  type FileMetaData,
  parquetMetadataAsync,
  parquetSchema,
  type RowGroup,
  type SchemaTree,
} from 'hyparquet'
import { assembleNested } from 'hyparquet/src/assemble.js'
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js'
import { getSchemaPath } from 'hyparquet/src/schema.js'
import { messageOf, StreamscoreError } from '../../../base/errors.ts'
import { count } from '../../../base/text/terminal.ts'
import { cellOf } from '../../../schemas/dataset/values.ts'
import type { TableItem } from '../row.ts'
import type { SeekableFile } from '../seekable.ts'
import { ColumnCursor } from './column-cursor.ts'

const BATCH_ROWS = 250

/** A value as JSON would hold it. A moment at midnight is a date. */
function plain(value: unknown): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value : null
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
  if (typeof value !== 'object' || value === null) return value
  if (value instanceof Date)
    return Number.isNaN(value.getTime()) ? null : value.toISOString().replace('T00:00:00.000Z', '')
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex')
  if (Array.isArray(value)) return value.map(plain)
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, plain(inner)]))
}

/** The cells of each column, for some rows at a time. */
async function* columnsOf(
  file: SeekableFile,
  { schema }: FileMetaData,
  fields: readonly SchemaTree[],
  group: RowGroup,
): AsyncGenerator<string[][], void> {
  const cursors = group.columns.map(({ meta_data: column, file_path: elsewhere }) => {
    if (!column || elsewhere) throw new RangeError('a column is encrypted, or is in another file')
    return new ColumnCursor(file, column, getSchemaPath(schema, column.path_in_schema))
  })
  // The chunks are in the order of the schema's leaves. A name would not do, since two columns may share one.
  const leavesOf = (node: SchemaTree): number =>
    node.children.reduce((sum, child) => sum + leavesOf(child), 0) || 1
  const byField = fields.map((field) => cursors.splice(0, leavesOf(field)))
  for (let left = Number(group.num_rows); left > 0; left -= BATCH_ROWS) {
    const columns: string[][] = []
    for (const [i, field] of fields.entries()) {
      const leaves = new Map<string, unknown[]>()
      for (const cursor of byField[i]) leaves.set(cursor.path, await cursor.take(Math.min(left, BATCH_ROWS)))
      if (field.children.length > 0) assembleNested(leaves, field, DEFAULT_PARSERS)
      const values = leaves.get(field.element.name)
      if (!values) throw new RangeError(`the column ${field.element.name} is missing`)
      columns.push(values.map((value) => (typeof value === 'string' ? value : cellOf(plain(value)))))
    }
    yield columns
  }
}

/** The items, each batch with the share of the rows that it completes. A row's line is its number. */
export async function* readParquet(
  file: SeekableFile,
  name: string,
): AsyncGenerator<[TableItem[], number], void> {
  let line = 0
  let place = 'its footer'
  try {
    const slice = async (start: number, end = file.size): Promise<ArrayBuffer> =>
      (await file.read(start, end - start)).buffer
    const metadata = await parquetMetadataAsync({ byteLength: file.size, slice })
    const fields = parquetSchema(metadata).children
    const names = fields.map(({ element }) => element.name)
    yield [[{ kind: 'header', names }], 0]
    for (const [i, group] of metadata.row_groups.entries()) {
      place = `row group ${i + 1}, which starts at row ${count(line + 1)}`
      for await (const columns of columnsOf(file, metadata, fields, group)) {
        const rows = columns[0].map((_, row): TableItem => {
          const cells = columns.map((column) => column[row])
          return { kind: 'row', line: ++line, names, cells, text: cells.join('\t') }
        })
        yield [rows, line / Number(metadata.num_rows)]
      }
    }
  } catch (cause) {
    if (cause instanceof StreamscoreError) throw cause
    const advice = 'If it is not cut short or damaged, write it again with Snappy, gzip or zstd'
    const message = `${name} is a Parquet file that cannot be read, in ${place}: ${messageOf(cause)}. ${advice}.`
    throw new StreamscoreError('bad-input', message, { cause })
  }
}
