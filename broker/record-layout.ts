// The records within a batch (kafka.apache.org/documentation/#record).
import type { Header, NewRecord, Records } from './broker.ts'
import { ByteCursor, varintSize } from './byte-cursor.ts'
import { type FetchedRecords, PackedRecords } from './packed-records.ts'

/** More than the varints around one record can take. */
const RECORD_OVERHEAD = 36
/** A byte for each of its seven fields. */
const LEAST_RECORD_BYTES = 7

/** What a batch's header says of its records. */
export interface BatchOrigin {
  baseOffset: number
  count: number
  baseTimestamp: number
  /** The broker's time, which overrides the records' own where the topic asks for that. */
  appendTime: number | undefined
}

function fieldSize(length: number): number {
  return length < 0 ? 1 : varintSize(length) + length
}

function headersSize(headers: readonly Header[] | undefined): number {
  if (!headers) return 1
  let size = varintSize(headers.length)
  for (const { key, value } of headers)
    size += fieldSize(Buffer.byteLength(key)) + fieldSize(value?.length ?? -1)
  return size
}

function lengthOf(start: number, end: number): number {
  return start < 0 ? -1 : end - start
}

function payloadSize(records: Records, i: number): number {
  if (!(records instanceof PackedRecords)) {
    const { key, value, headers } = records[i]
    return fieldSize(key?.length ?? -1) + fieldSize(value?.length ?? -1) + headersSize(headers)
  }
  const key = lengthOf(records.keyStarts[i], records.keyEnds[i])
  const value = lengthOf(records.valueStarts[i], records.valueEnds[i])
  return fieldSize(key) + fieldSize(value) + headersSize(records.headers[i])
}

/** No fewer bytes than the records from `from` to `to` take in a batch. */
export function roomFor(records: Records, from = 0, to: number = records.length): number {
  let room = 0
  for (let i = from; i < to; i++) room += payloadSize(records, i) + RECORD_OVERHEAD
  return room
}

function putOpening(out: ByteCursor, records: Records, index: number, timeDelta: number): void {
  out.putVarint(1 + varintSize(timeDelta) + varintSize(index) + payloadSize(records, index))
  out.putVarint(0) // attributes, which are unused
  out.putVarint(timeDelta)
  out.putVarint(index)
}

function putHeaders(out: ByteCursor, headers: readonly Header[] | undefined): void {
  out.putVarint(headers?.length ?? 0)
  if (!headers) return
  for (const { key, value } of headers) {
    out.putBytes(Buffer.from(key))
    out.putBytes(value)
  }
}

/** Writes the records, and gives their first timestamp and their latest. */
export function putRecords(out: ByteCursor, records: Records): [first: number, latest: number] {
  const now = Date.now()
  if (!(records instanceof PackedRecords)) return putObjects(out, records, now)
  putPacked(out, records)
  return [now, now]
}

function putObjects(out: ByteCursor, records: readonly NewRecord[], now: number): [number, number] {
  const first = records[0].timestamp ?? now
  let latest = first
  for (let i = 0; i < records.length; i++) {
    const { key, value, headers, timestamp = now } = records[i]
    latest = Math.max(latest, timestamp)
    putOpening(out, records, i, timestamp - first)
    out.putBytes(key)
    out.putBytes(value)
    putHeaders(out, headers)
  }
  return [first, latest]
}

const wordsOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

function putPacked(out: ByteCursor, records: PackedRecords): void {
  const target = wordsOf(out.bytes)
  let source = target
  for (let i = 0; i < records.length; i++) {
    if (i === 0 || records.bytes[i] !== records.bytes[i - 1]) source = wordsOf(records.bytes[i])
    putOpening(out, records, i, 0)
    putField(out, target, source, records.keyStarts[i], records.keyEnds[i])
    putField(out, target, source, records.valueStarts[i], records.valueEnds[i])
    putHeaders(out, records.headers[i])
  }
}

/** A loop, because Node's own ways to copy part of a buffer first allocate a view of it. */
function putField(out: ByteCursor, target: DataView, source: DataView, start: number, end: number): void {
  out.putVarint(lengthOf(start, end))
  let to = out.at
  let from = start
  for (; from + 4 <= end; from += 4, to += 4) target.setInt32(to, source.getInt32(from, true), true)
  for (; from < end; from++, to++) target.setUint8(to, source.getUint8(from))
  out.at = to
}

/** Adds the batch's records from offset `from` on to `into`. `body` is its body once decompressed. */
export function decodeRecords(batch: BatchOrigin, body: Buffer, from: number, into: FetchedRecords): void {
  const input = new ByteCursor(body)
  let headers: Header[] | undefined
  let headersAt = -1
  let headersEnd = -1
  into.reserve(Math.min(batch.count, Math.ceil(body.length / LEAST_RECORD_BYTES)))
  for (let i = 0; i < batch.count; i++) {
    if (input.at >= body.length) throw new RangeError('the batch holds fewer records than it claims')
    const end = input.varint() + input.at
    if (!(end > input.at && end <= body.length)) throw new RangeError('a record has an impossible length')
    input.at++ // attributes
    const created = batch.baseTimestamp + input.varint()
    const offset = batch.baseOffset + input.varint()
    if (offset >= from) {
      const keyStart = input.skip(input.varint())
      const keyEnd = keyStart < 0 ? -1 : input.at
      const valueStart = input.skip(input.varint())
      const valueEnd = valueStart < 0 ? -1 : input.at
      if (!repeats(body, headersAt, headersEnd, input.at)) {
        headersAt = input.at
        headers = decodeHeaders(input)
        headersEnd = input.at
      }
      into.offsets[into.length] = offset
      into.timestamps[into.length] = batch.appendTime ?? created
      into.add(body, keyStart, keyEnd, valueStart, valueEnd, headers)
    }
    input.at = end
  }
}

/** Whether the bytes from `start` to `end` come again at `at`. */
function repeats(bytes: Buffer, start: number, end: number, at: number): boolean {
  for (let i = start; i < end; i++) if (bytes[i] !== bytes[at + i - start]) return false
  return start >= 0
}

function decodeHeaders(input: ByteCursor): Header[] | undefined {
  const count = input.varint()
  if (count <= 0) return undefined
  if (count > input.bytes.length - input.at)
    throw new RangeError('a record claims more headers than it holds')
  return Array.from({ length: count }, () => ({
    key: String(input.take(input.varint())),
    value: input.take(input.varint()),
  }))
}
