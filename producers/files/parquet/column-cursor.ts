import { crc32 } from 'node:zlib'
import type { ColumnMetaData, DecodedArray, SchemaTree } from 'hyparquet'
import { parquetHeader, readPage } from 'hyparquet/src/column.js'
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js'
import type { SeekableFile } from '../seekable.ts'
import { CODECS } from './codecs.ts'

/** Writers aim for pages of 1 MiB. */
const MOST_PAGE_BYTES = 512 * 2 ** 20
const MOST_PAGE_VALUES = 50_000_000
/** A page's header is short, unless it holds long texts as the page's least and greatest. */
const HEADER_BYTES = [16 * 1024, 8 * 2 ** 20]

type Decoder = Parameters<typeof readPage>[2]
type PageHeader = ReturnType<typeof parquetHeader>

function readerOf(bytes: Buffer): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength), offset: 0 }
}

/** A decimal's digits. hyparquet would round them to a double, and an id may have twenty. */
function decimalText(stored: number | bigint | Uint8Array, scale: number): string {
  const whole =
    stored instanceof Uint8Array
      ? BigInt.asIntN(8 * stored.length, BigInt(`0x0${Buffer.from(stored).toString('hex')}`))
      : BigInt(stored)
  const digits = String(whole < 0n ? -whole : whole).padStart(scale + 1, '0')
  return `${whole < 0n ? '-' : ''}${scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`}`
}

/** The fewest digits that give the same 32-bit float, so that 0.1 is not 0.10000000149011612. */
function shortestFloat(value: number): number {
  const shorter = [6, 7, 8].map((digits) => Number(value.toPrecision(digits)))
  return shorter.find((candidate) => Math.fround(candidate) === value) ?? value
}

/**
 * One column of one row group, a page at a time. hyparquet's own readers decode a whole row group at once, and
 * pyarrow puts a million rows in each.
 */
export class ColumnCursor {
  readonly path: string
  readonly #file: SeekableFile
  readonly #decoder: Decoder
  readonly #isNested: boolean
  readonly #exact: ((value: never) => unknown) | undefined
  readonly #end: number
  #position: number
  #dictionary: DecodedArray | undefined
  #values: unknown[] = []
  #taken = 0

  constructor(file: SeekableFile, column: ColumnMetaData, schemaPath: SchemaTree[]) {
    const { path_in_schema: pathInSchema, type, codec, dictionary_page_offset, data_page_offset } = column
    let { element } = schemaPath[schemaPath.length - 1]
    const { logical_type: logical, scale } = element
    const isDecimal = element.converted_type === 'DECIMAL' || logical?.type === 'DECIMAL'
    if (isDecimal) element = { ...element, converted_type: undefined, logical_type: undefined }
    const places = logical?.type === 'DECIMAL' ? logical.scale : (scale ?? 0)
    this.path = pathInSchema.join('.')
    this.#file = file
    this.#decoder = {
      pathInSchema,
      type,
      codec,
      element,
      schemaPath,
      parsers: DEFAULT_PARSERS,
      compressors: CODECS,
      utf8: !isDecimal,
    }
    this.#isNested = schemaPath.some(
      (node) => node.element.repetition_type === 'REPEATED' && node.path.length > 0,
    )
    if (isDecimal) this.#exact = (value) => decimalText(value, places)
    else if (type === 'FLOAT') this.#exact = shortestFloat
    this.#position = Number(dictionary_page_offset || data_page_offset)
    this.#end = this.#position + Number(column.total_compressed_size)
  }

  /** The values of the next rows. */
  async take(rows: number): Promise<unknown[]> {
    // A list may go on in the next page, so its row is whole only once another has begun.
    while (this.#values.length - this.#taken < rows + Number(this.#isNested) && this.#position < this.#end) {
      this.#values = this.#values.slice(this.#taken)
      this.#taken = 0
      await this.#readPage()
    }
    const values = this.#values.slice(this.#taken, this.#taken + rows)
    this.#taken += rows
    if (values.length < rows) throw new RangeError(`the column ${this.path} ends too soon`)
    const exact = this.#exact
    const made = (value: unknown): unknown =>
      Array.isArray(value)
        ? value.map(made)
        : value === null || value === undefined
          ? null
          : exact?.(value as never)
    return exact ? values.map(made) : values
  }

  async #readHeader(): Promise<PageHeader> {
    for (const length of HEADER_BYTES) {
      const reader = readerOf(await this.#file.read(this.#position, length))
      try {
        const header = parquetHeader(reader)
        if (reader.offset >= length) continue
        this.#position += reader.offset
        return header
      } catch (error) {
        if (!(error instanceof RangeError)) throw error
      }
    }
    throw new RangeError(`a page of the column ${this.path} has no header`)
  }

  async #readPage(): Promise<void> {
    const header = await this.#readHeader()
    const { compressed_page_size: packed, uncompressed_page_size: unpacked, crc } = header
    const { num_values: count = 0 } =
      header.data_page_header ?? header.data_page_header_v2 ?? header.dictionary_page_header ?? {}
    if (!(packed >= 0 && Math.max(packed, unpacked) <= MOST_PAGE_BYTES && count <= MOST_PAGE_VALUES)) {
      throw new RangeError(
        `a page of the column ${this.path} is over the limit of ${MOST_PAGE_BYTES / 2 ** 20} MiB`,
      )
    }
    const bytes = await this.#file.read(this.#position, packed)
    this.#position += packed
    if (crc !== undefined && crc32(bytes) !== crc >>> 0) {
      throw new RangeError(`a page of the column ${this.path} does not match its checksum`)
    }
    const { data = [] } = readPage(readerOf(bytes), header, this.#decoder, this.#dictionary, this.#values, 0)
    if (header.type === 'DICTIONARY_PAGE') this.#dictionary = convert(data, this.#decoder)
    else if (data !== this.#values) for (const value of data) this.#values.push(value)
  }
}
