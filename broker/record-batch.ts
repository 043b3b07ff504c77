// Kafka's record batch, version 2 (kafka.apache.org/documentation/#recordbatch). The embedded log stores it too.
import { crc32c } from '@node-rs/crc32'
import type { BufferPool } from '../base/buffer-pool.ts'
import type { Records } from './broker.ts'
import { ByteCursor } from './byte-cursor.ts'
import { type BatchOrigin, putRecords, roomFor } from './record-layout.ts'

const HEADER_BYTES = 61
/** The base offset and the length, which the length does not count. */
const PREFIX_BYTES = 12
const CRC_AT = 17
const ATTRIBUTES_AT = 21
const ATTRIBUTE = { codec: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 }

/** Under the 1 MB that a broker takes by default. */
export const MAX_BATCH_BYTES = 900_000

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

export interface StoredBatch extends BatchOrigin {
  lastOffset: number
  producerId: number
  codec: number
  transactional: boolean
  control: boolean
  /** Whether its checksum holds. */
  intact: boolean
  magic: number
  body: Buffer
}

/** Cuts records into runs that each fit one batch. */
export function* slices(records: Records, maxBytes: number = MAX_BATCH_BYTES): Generator<Records> {
  for (let start = 0, end = 0; start < records.length; start = end) {
    end = endOfRun(records, start, maxBytes)
    yield records.slice(start, end)
  }
}

function endOfRun(records: Records, start: number, maxBytes: number): number {
  let end = start + 1
  for (let bytes = roomFor(records, start, end); end < records.length; end++) {
    bytes += roomFor(records, end, end + 1)
    if (bytes > maxBytes) break
  }
  return end
}

export function encodeBatch(
  records: Records,
  baseOffset: number,
  producer?: ProducerState,
  pool?: BufferPool,
): Buffer {
  const room = HEADER_BYTES + roomFor(records)
  const out = new ByteCursor(pool?.take(room) ?? Buffer.allocUnsafe(room), HEADER_BYTES)
  const [baseTimestamp, maxTimestamp] = putRecords(out, records)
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
