import { messageOf, StreamscoreError } from '../../base/errors.ts'
import { FetchedRecords } from '../packed-records.ts'
import { type StoredBatch, storedBatches } from '../record-batch.ts'
import { decodeRecords } from '../record-layout.ts'
import { decompress } from './compression.ts'
import type { FetchedPartition } from './requests/fetch.ts'

/** Compressed batches past this much are left for the next fetch, so that memory does not follow the ratio. */
const MAX_BYTES_AT_ONCE = 8 << 20

/** No batch that a broker takes holds so many, and each would become a dead letter. */
const MOST_DAMAGED_RECORDS = 1 << 20

/**
 * The committed records of a fetch from offset `from`, and the offset to fetch next.
 *
 * The broker sends aborted records too, with a list of where each aborted transaction begins. A producer's
 * batches are aborted from there until its next ABORT marker.
 */
export function committedRecords(
  fetched: FetchedPartition,
  from: number,
): { records: FetchedRecords; next: number } {
  const due = fetched.aborted.toSorted((a, b) => b.firstOffset - a.firstOffset)
  const aborting = new Set<number>()
  const records = new FetchedRecords()
  let next = from
  let bytes = 0
  for (const batch of storedBatches(fetched.bytes)) {
    check(batch, fetched)
    while (due.length > 0 && due[due.length - 1].firstOffset <= batch.lastOffset) {
      aborting.add(due[due.length - 1].producerId)
      due.pop()
    }
    const aborted = batch.transactional && aborting.has(batch.producerId)
    if (!batch.control && !aborted) bytes += unpack(batch, from, records)
    else if (batch.control && aborted && isAbortMarker(batch)) aborting.delete(batch.producerId)
    next = Math.max(next, batch.lastOffset + 1)
    if (bytes > MAX_BYTES_AT_ONCE) break
  }
  return { records, next }
}

/** A marker's key is a version and a type, and type 0 is ABORT. Compaction can leave a control batch empty. */
function isAbortMarker(batch: StoredBatch): boolean {
  const markers = new FetchedRecords()
  unpack(batch, 0, markers)
  const key = markers.length > 0 && markers.at(0).key
  return !!key && key.length >= 4 && key.readInt16BE(2) === 0
}

function check({ magic, intact, baseOffset }: StoredBatch, { topic, partition }: FetchedPartition): void {
  if (magic === 2 && intact) return
  const place = `The batch at offset ${baseOffset} of ${topic} partition ${partition}`
  if (magic !== 2)
    throw new StreamscoreError('unsupported', `${place} is in a format from before Kafka 0.11.`)
  // Another fetch, or another replica, may bring it whole.
  throw new StreamscoreError('unavailable', `${place} fails its checksum.`)
}

/** Adds the batch's records to `into`, or one damaged record for each if it cannot be unpacked. */
function unpack(batch: StoredBatch, from: number, into: FetchedRecords): number {
  const before = into.length
  try {
    const body = decompress(batch.codec, batch.body)
    decodeRecords(batch, body, from, into)
    return body.length
  } catch (error) {
    into.length = before
    const damage = messageOf(error)
    if (batch.lastOffset - batch.baseOffset >= MOST_DAMAGED_RECORDS) {
      const claim = `claims ${batch.lastOffset - batch.baseOffset + 1} records`
      throw new StreamscoreError(
        'storage',
        `The batch at offset ${batch.baseOffset} ${claim}, and cannot be unpacked: ${damage}.`,
      )
    }
    // Counted, since adding 1 to an offset beyond 2^53 gets nowhere.
    for (let i = 0; i <= batch.lastOffset - batch.baseOffset; i++) {
      const offset = batch.baseOffset + i
      if (offset >= from) into.addDamaged(offset, batch.baseTimestamp, damage)
    }
    return MAX_BYTES_AT_ONCE
  }
}
