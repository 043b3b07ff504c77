import { ByteWriter, ParquetWriter } from 'hyparquet-writer'

export type ParquetType = 'text' | 'integer' | 'double'
export type Cell = string | number | null

const ELEMENTS = {
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  integer: { type: 'INT32' },
  double: { type: 'DOUBLE' },
} as const
/** A row group is held until it is written, so its size is what bounds memory. */
const GROUP_BYTES = 16 * 2 ** 20
const CELL_BYTES = 16

/** The bytes of a Parquet file of these rows, a row group at a time, compressed with Snappy. */
export async function* parquetTable(
  columns: readonly (readonly [name: string, type: ParquetType])[],
  batches: AsyncIterable<Cell[][]>,
): AsyncGenerator<Uint8Array, void> {
  const bytes = new ByteWriter()
  const fields = columns.map(([name, type]) => ({
    name,
    repetition_type: 'OPTIONAL' as const,
    ...ELEMENTS[type],
  }))
  const writer = new ParquetWriter({
    writer: bytes,
    schema: [{ name: 'root', num_children: fields.length }, ...fields],
  })
  let rows: Cell[][] = []
  let size = 0
  function written(): Uint8Array {
    const some = new Uint8Array(bytes.getBuffer())
    // `offset` goes on counting from the start of the file.
    bytes.index = 0
    return some
  }
  async function writeGroup(): Promise<void> {
    const columnData = columns.map(([name], i) => ({ name, data: rows.map((cells) => cells[i]) }))
    await writer.write({ columnData, rowGroupSize: rows.length })
    rows = []
    size = 0
  }
  for await (const batch of batches) {
    for (const cells of batch) {
      rows.push(cells)
      for (const cell of cells) size += CELL_BYTES + (typeof cell === 'string' ? cell.length : 0)
    }
    if (size < GROUP_BYTES) continue
    await writeGroup()
    yield written()
  }
  if (rows.length > 0) await writeGroup()
  await writer.finish()
  yield written()
}
