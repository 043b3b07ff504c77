// Records as positions in shared buffers, a column for each part, so that no object is made for each.
import type { Header, LogRecord, NewRecord } from './record.ts'

export class PackedRecords {
  /** The buffer that holds each record's key and value. */
  readonly bytes: Buffer[] = []
  /** A null key or value starts and ends at -1. */
  readonly keyStarts: number[] = []
  readonly keyEnds: number[] = []
  readonly valueStarts: number[] = []
  readonly valueEnds: number[] = []
  /** Neighbours that have the same headers share one array. */
  readonly headers: (readonly Header[] | undefined)[] = []

  static concat(parts: readonly PackedRecords[]): PackedRecords {
    if (parts.length === 1) return parts[0]
    const all = new PackedRecords()
    for (const part of parts) all.#addFrom(part, 0, part.length)
    return all
  }

  get length(): number {
    return this.bytes.length
  }

  add(
    bytes: Buffer,
    keyStart: number,
    keyEnd: number,
    valueStart: number,
    valueEnd: number,
    headers: readonly Header[] | undefined,
  ): void {
    this.bytes.push(bytes)
    this.keyStarts.push(keyStart)
    this.keyEnds.push(keyEnd)
    this.valueStarts.push(valueStart)
    this.valueEnds.push(valueEnd)
    this.headers.push(headers)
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
    return this.bytes.map((_, index) => this.at(index))
  }

  slice(from: number, to: number = this.length): PackedRecords {
    if (from === 0 && to === this.length) return this
    const part = new PackedRecords()
    part.#addFrom(this, from, to)
    return part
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
  readonly offsets: number[] = []
  readonly timestamps: number[] = []
  readonly #damage = new Map<number, string>()

  static of(records: readonly LogRecord[]): FetchedRecords {
    const all = new FetchedRecords()
    for (const { key, value, headers, offset, timestamp, damage } of records) {
      if (damage !== undefined) all.#damage.set(all.length, damage)
      const bytes = Buffer.concat([value ?? NO_BYTES, key ?? NO_BYTES])
      const [keyStart, keyEnd] = key ? [bytes.length - key.length, bytes.length] : [-1, -1]
      all.offsets.push(offset)
      all.timestamps.push(timestamp)
      all.add(bytes, keyStart, keyEnd, value ? 0 : -1, value?.length ?? -1, headers)
    }
    return all
  }

  /** Stands in for a record whose batch cannot be unpacked. */
  addDamaged(offset: number, timestamp: number, damage: string): void {
    this.#damage.set(this.length, damage)
    this.offsets.push(offset)
    this.timestamps.push(timestamp)
    this.add(NO_BYTES, -1, -1, -1, -1, undefined)
  }

  /** Forgets all but the first `length`. */
  truncate(length: number): void {
    const { bytes, keyStarts, keyEnds, valueStarts, valueEnds, headers, offsets, timestamps } = this
    for (const column of [bytes, keyStarts, keyEnds, valueStarts, valueEnds, headers, offsets, timestamps])
      column.length = length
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
}

function viewOf(bytes: Buffer, start: number, end: number): Buffer | null {
  return start < 0 ? null : bytes.subarray(start, end)
}

function copyOf(bytes: Buffer | null): Buffer | null {
  return bytes && Buffer.from(bytes)
}
