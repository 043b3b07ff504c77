import type { Cell, ParquetType } from '../../base/parquet-table.ts'
import { writeWhole } from '../../base/write-whole.ts'

export type { Cell }
export type Column = readonly [name: string, type: ParquetType]

async function* csvTable(
  columns: readonly Column[],
  batches: AsyncIterable<Cell[][]>,
): AsyncGenerator<string> {
  const { csvLine } = await import('../../base/text/csv.ts')
  yield csvLine(columns.map(([name]) => name))
  for await (const rows of batches) yield rows.map((cells) => csvLine(cells)).join('')
}

/** Writes Parquet if the file's name says so, and otherwise CSV. */
export async function writeTable(
  path: string,
  columns: readonly Column[],
  batches: AsyncIterable<Cell[][]>,
): Promise<void> {
  const encode = /\.(parquet|parq|pq)$/i.test(path)
    ? (await import('../../base/parquet-table.ts')).parquetTable
    : csvTable
  await writeWhole(path, encode(columns, batches))
}
