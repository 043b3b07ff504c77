// Records as positions in shared buffers, a column for each part, so that no object is made for each.
import type { Header, LogRecord, NewRecord } from './record.ts'

const NO_POSITIONS = new Int32Array(0)
const NO_NUMBERS = new Float64Array(0)

/** Only the first `length` items of a column count. The rest are room for more. */
export class PackedRecords {
  length = 0
  /** The buffer that holds each record's key and value. */
  readonly bytes: Buffer[] = []
  /** A null key or value starts and ends at -1. */
  keyStarts: Int32Array = NO_POSITIONS
  keyEnds: Int32Array = NO_POSITIONS
  valueStarts: Int32Array = NO_POSITIONS
  valueEnds: Int32Array = NO_POSITIONS
  /** Neighbours that have the same headers share one array. */
  readonly headers: (readonly Header[] | undefined)[] = []

  static concat(parts: readonly PackedRecords[]): PackedRecords {
    if (parts.length === 1) return parts[0]
    const all = new PackedRecords().reserve(parts.reduce((sum, { length }) => sum + length, 0))
    for (const part of parts) all.#addFrom(part, 0, part.length)
    return all
  }

  /** Makes room for this many more records. */
  reserve(records: number): this {
    const capacity = this.bytes.length
    if (this.length + records > capacity) this.grow(Math.max(this.length + records, 2 * capacity))
    return this
  }

  /** There must be room for it. */
  add(
    bytes: Buffer,
    keyStart: number,
    keyEnd: number,
    valueStart: number,
    valueEnd: number,
    headers: readonly Header[] | undefined,
  ): void {
    const index = this.length++
    if (index === this.bytes.length) throw new RangeError('there are more records than there is room for')
    this.bytes[index] = bytes
    this.keyStarts[index] = keyStart
    this.keyEnds[index] = keyEnd
    this.valueStarts[index] = valueStart
    this.valueEnds[index] = valueEnd
    this.headers[index] = headers
  }

  at(index: number): NewRecord {
    const bytes = this.bytes[index]
    return {
      key: viewOf(bytes, this.keyStarts[index], this.keyEnds[index]),
      value: viewOf(bytes, this.valueStarts[index], this.valueEnds[index]),
      headers: this.headers[index],
    }
  }

  toArray(): NewRecord[] {
    const records: NewRecord[] = []
    for (let index = 0; index < this.length; index++) records.push(this.at(index))
    return records
  }

  slice(from: number, to: number = this.length): PackedRecords {
    if (from === 0 && to === this.length) return this
    const part = new PackedRecords().reserve(to - from)
    part.#addFrom(this, from, to)
    return part
  }

  protected grow(capacity: number): void {
    this.bytes.length = capacity
    this.headers.length = capacity
    const positions = new Int32Array(4 * capacity)
    const moved = (column: Int32Array, place: number): Int32Array => {
      positions.set(column, place * capacity)
      return positions.subarray(place * capacity, (place + 1) * capacity)
    }
    this.keyStarts = moved(this.keyStarts, 0)
    this.keyEnds = moved(this.keyEnds, 1)
    this.valueStarts = moved(this.valueStarts, 2)
    this.valueEnds = moved(this.valueEnds, 3)
  }

  #addFrom(other: PackedRecords, from: number, to: number): void {
    const { bytes, keyStarts, keyEnds, valueStarts, valueEnds, headers } = other
    for (let i = from; i < to; i++)
      this.add(bytes[i], keyStarts[i], keyEnds[i], valueStarts[i], valueEnds[i], headers[i])
  }
}

const NO_BYTES = Buffer.alloc(0)

/** The records of one partition's fetch, left where they lie in it. */
export class FetchedRecords extends PackedRecords {
  offsets: Float64Array = NO_NUMBERS
  timestamps: Float64Array = NO_NUMBERS
  readonly #damage = new Map<number, string>()

  static of(records: readonly LogRecord[]): FetchedRecords {
    const all = new FetchedRecords().reserve(records.length)
    for (const { key, value, headers, offset, timestamp, damage } of records) {
      if (damage !== undefined) all.#damage.set(all.length, damage)
      const bytes = Buffer.concat([value ?? NO_BYTES, key ?? NO_BYTES])
      const [keyStart, keyEnd] = key ? [bytes.length - key.length, bytes.length] : [-1, -1]
      all.offsets[all.length] = offset
      all.timestamps[all.length] = timestamp
      all.add(bytes, keyStart, keyEnd, value ? 0 : -1, value?.length ?? -1, headers)
    }
    return all
  }

  /** Stands in for a record whose batch cannot be unpacked. */
  addDamaged(offset: number, timestamp: number, damage: string): void {
    this.reserve(1)
    this.#damage.set(this.length, damage)
    this.offsets[this.length] = offset
    this.timestamps[this.length] = timestamp
    this.add(NO_BYTES, -1, -1, -1, -1, undefined)
  }

  override at(index: number): LogRecord {
    const { key, value, headers } = super.at(index)
    const offset = this.offsets[index]
    const timestamp = this.timestamps[index]
    const damage = value === null ? this.#damage.get(index) : undefined
    return damage === undefined
      ? { offset, timestamp, key, value, headers }
      : { offset, timestamp, key, value, damage }
  }

  /** The wanted records, in memory of their own. */
  copiesOf(isWanted: (index: number) => boolean): LogRecord[] {
    const copies: LogRecord[] = []
    for (let index = 0; index < this.length; index++) {
      if (!isWanted(index)) continue
      const record = this.at(index)
      record.key = copyOf(record.key)
      record.value = copyOf(record.value)
      record.headers &&= record.headers.map(({ key, value }) => ({ key, value: copyOf(value) }))
      copies.push(record)
    }
    return copies
  }

  override toArray(): LogRecord[] {
    return super.toArray() as LogRecord[]
  }

  protected override grow(capacity: number): void {
    super.grow(capacity)
    const numbers = new Float64Array(2 * capacity)
    numbers.set(this.offsets)
    numbers.set(this.timestamps, capacity)
    this.offsets = numbers.subarray(0, capacity)
    this.timestamps = numbers.subarray(capacity)
  }
}

function viewOf(bytes: Buffer, start: number, end: number): Buffer | null {
  return start < 0 ? null : bytes.subarray(start, end)
}

function copyOf(bytes: Buffer | null): Buffer | null {
  return bytes && Buffer.from(bytes)
}
