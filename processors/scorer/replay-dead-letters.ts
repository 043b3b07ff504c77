import { StreamscoreError } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import type { Batch, Broker, NewRecord } from '../../broker/broker.ts'
import { readRecord, readStretches, type Stretch } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'

const PATIENCE_MS = 30_000

export interface Replayed {
  replayed: number
  /** Dead letters that no longer have a whole record to send, such as one over the size limit. */
  skipped: number
}

interface ReplayContext {
  broker: Broker
  topics: Topics
  decoder: Decoder
}

async function originals({ broker, decoder }: ReplayContext, batch: Batch): Promise<NewRecord[]> {
  await decoder.prepare(batch.records)
  const records: NewRecord[] = []
  for (const { value, headers } of batch.records) {
    const letter = ifReadable(
      () => decoder.deadLetter(value),
      ({ code, message }) => {
        // Passing over it would use it up, when a flag is all that is missing.
        if (code === 'unknown-schema')
          throw new StreamscoreError('bad-config', `Cannot read a record of ${batch.topic}. ${message}`)
      },
    )
    if (!letter) continue
    const original =
      letter.truncated || letter.code === 'bad-batch' ? await readRecord(broker, letter) : letter
    if (!original || 'damage' in original || (original.value?.length ?? 0) > MAX_RECORD_BYTES) continue
    records.push({ key: original.key, value: original.value, headers })
  }
  return records
}

/**
 * Sends each dead letter's record to its inspections partition again. Its place in the dead letters is committed
 * in the same transaction, so none is sent twice, however often this is run or killed.
 */
export async function replayDeadLetters(source: ReplayContext): Promise<Replayed> {
  const { broker, topics } = source
  const group = `${topics.deadLetters}-replay`
  const total: Replayed = { replayed: 0, skipped: 0 }
  // Fixed first, so that a record that fails again does not go round for ever.
  const ranges = await retrying(PATIENCE_MS, () => broker.ranges(topics.deadLetters))
  await retrying(PATIENCE_MS, async () => {
    const transactor = await broker.transactor(group)
    const stretches: Stretch[] = []
    for (const { partition, start, end } of ranges) {
      const place = { topic: topics.deadLetters, partition }
      stretches.push({
        ...place,
        start: Math.max(start, (await transactor.resumeAt(group, place)) ?? 0),
        end,
      })
    }
    for await (const batch of readStretches(broker, stretches)) {
      const { topic, partition, next } = batch
      const records = await originals(source, batch)
      await transactor.commit([{ topic: topics.inspections, partition, records }], {
        group,
        topic,
        partition,
        offset: next,
      })
      total.replayed += records.length
      total.skipped += batch.records.length - records.length
    }
  })
  return total
}
