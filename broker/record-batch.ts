// Kafka's record batch, version 2 (kafka.apache.org/documentation/#recordbatch). The embedded log stores it too.
import { crc32c } from '@node-rs/crc32'
import type { Header, LogRecord, NewRecord } from './broker.ts'
import { ByteCursor, varintSize } from './byte-cursor.ts'

const HEADER_BYTES = 61
/** The base offset and the length, which the length does not count. */
const PREFIX_BYTES = 12
const CRC_AT = 17
const ATTRIBUTES_AT = 21
const ATTRIBUTE = { codec: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 }

/** Under the 1 MB that a broker takes by default. */
const MAX_BATCH_BYTES = 900_000
/** More than the varints around one record can take. */
const RECORD_OVERHEAD = 36

/** What lets the broker recognise a batch that was sent twice. */
export interface ProducerState {
  producerId: number
  epoch: number
  sequence: number
  transactional: boolean
}

export function nextSequence(sequence: number, records: number): number {
  return (sequence + records) % 2 ** 31
}

export interface StoredBatch {
  baseOffset: number
  lastOffset: number
  count: number
  producerId: number
  codec: number
  transactional: boolean
  control: boolean
  /** Whether its checksum holds. */
  intact: boolean
  magic: number
  baseTimestamp: number
  /** The broker's time, which overrides the records' own where the topic asks for that. */
  appendTime: number | undefined
  body: Buffer
}

function fieldSize(bytes: Buffer | null): number {
  return bytes === null ? 1 : varintSize(bytes.length) + bytes.length
}

function payloadSize({ key, value, headers }: NewRecord): number {
  let size = fieldSize(key) + fieldSize(value) + varintSize(headers?.length ?? 0)
  if (headers)
    for (const header of headers) size += fieldSize(Buffer.from(header.key)) + fieldSize(header.value)
  return size
}

/** Cuts records into runs that each fit one batch. */
export function* slices(records: readonly NewRecord[], maxBytes = MAX_BATCH_BYTES): Generator<NewRecord[]> {
  let start = 0
  let bytes = 0
  for (let i = 0; i < records.length; i++) {
    const size = payloadSize(records[i]) + RECORD_OVERHEAD
    if (bytes + size > maxBytes && i > start) {
      yield records.slice(start, i)
      start = i
      bytes = 0
    }
    bytes += size
  }
  if (start < records.length) yield records.slice(start)
}

export function encodeBatch(
  records: readonly NewRecord[],
  baseOffset: number,
  producer?: ProducerState,
): Buffer {
  const now = Date.now()
  const baseTimestamp = records[0].timestamp ?? now
  const room = records.reduce((sum, record) => sum + payloadSize(record) + RECORD_OVERHEAD, HEADER_BYTES)
  const out = new ByteCursor(Buffer.allocUnsafe(room), HEADER_BYTES)
  let maxTimestamp = baseTimestamp
  for (let i = 0; i < records.length; i++) {
    const { key, value, headers, timestamp = now } = records[i]
    maxTimestamp = Math.max(maxTimestamp, timestamp)
    out.putVarint(1 + varintSize(timestamp - baseTimestamp) + varintSize(i) + payloadSize(records[i]))
    out.putVarint(0)
    out.putVarint(timestamp - baseTimestamp)
    out.putVarint(i)
    out.putBytes(key)
    out.putBytes(value)
    out.putVarint(headers?.length ?? 0)
    if (!headers) continue
    for (const header of headers) {
      out.putBytes(Buffer.from(header.key))
      out.putBytes(header.value)
    }
  }
  const batch = out.bytes.subarray(0, out.at)
  batch.writeBigInt64BE(BigInt(baseOffset), 0)
  batch.writeInt32BE(batch.length - PREFIX_BYTES, 8)
  batch.writeInt32BE(-1, 12) // the leader's epoch, which the broker fills in
  batch.writeInt8(2, 16)
  batch.writeInt16BE(producer?.transactional ? ATTRIBUTE.transactional : 0, ATTRIBUTES_AT)
  batch.writeInt32BE(records.length - 1, 23)
  batch.writeBigInt64BE(BigInt(baseTimestamp), 27)
  batch.writeBigInt64BE(BigInt(maxTimestamp), 35)
  batch.writeBigInt64BE(BigInt(producer?.producerId ?? -1), 43)
  batch.writeInt16BE(producer?.epoch ?? -1, 51)
  batch.writeInt32BE(producer?.sequence ?? -1, 53)
  batch.writeInt32BE(records.length, 57)
  batch.writeUInt32BE(crc32c(batch.subarray(ATTRIBUTES_AT)), CRC_AT)
  return batch
}

/** The whole batches in `bytes`. A fetch may end with part of one, which the next fetch brings whole. */
export function* storedBatches(bytes: Buffer): Generator<StoredBatch> {
  for (let at = 0; at + HEADER_BYTES <= bytes.length; ) {
    const end = at + PREFIX_BYTES + Math.max(HEADER_BYTES - PREFIX_BYTES, bytes.readInt32BE(at + 8))
    if (end > bytes.length) return
    const baseOffset = new ByteCursor(bytes, at).int64()
    const header = new ByteCursor(bytes, at + ATTRIBUTES_AT)
    const attributes = header.int16()
    const lastOffset = baseOffset + header.int32()
    const baseTimestamp = header.int64()
    const maxTimestamp = header.int64()
    yield {
      baseOffset,
      lastOffset,
      baseTimestamp,
      producerId: header.int64(),
      count: bytes.readInt32BE(at + 57),
      magic: bytes[at + 16],
      codec: attributes & ATTRIBUTE.codec,
      transactional: (attributes & ATTRIBUTE.transactional) !== 0,
      control: (attributes & ATTRIBUTE.control) !== 0,
      appendTime: attributes & ATTRIBUTE.appendTime ? maxTimestamp : undefined,
      intact: crc32c(bytes.subarray(at + ATTRIBUTES_AT, end)) === bytes.readUInt32BE(at + CRC_AT),
      body: bytes.subarray(at + HEADER_BYTES, end),
    }
    at = end
  }
}

/** Adds the batch's records from offset `from` on to `into`. `body` is its body once decompressed. */
export function decodeRecords(batch: StoredBatch, body: Buffer, from: number, into: LogRecord[]): void {
  const input = new ByteCursor(body)
  for (let i = 0; i < batch.count; i++) {
    if (input.at >= body.length) throw new RangeError('the batch holds fewer records than it claims')
    const end = input.varint() + input.at
    if (!(end > input.at && end <= body.length)) throw new RangeError('a record has an impossible length')
    input.at++ // attributes, which are unused
    const created = batch.baseTimestamp + input.varint()
    const offset = batch.baseOffset + input.varint()
    if (offset >= from) {
      const key = input.take(input.varint())
      const value = input.take(input.varint())
      into.push({ offset, timestamp: batch.appendTime ?? created, key, value, headers: decodeHeaders(input) })
    }
    input.at = end
  }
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
