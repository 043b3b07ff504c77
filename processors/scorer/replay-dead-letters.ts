import { hasCode, StreamscoreError } from '../../base/errors.ts'
import type { Logger } from '../../base/telemetry/log.ts'
import { retrying } from '../../base/waiting.ts'
import type { Batch, Broker, LogRecord, NewRecord, Place, Write } from '../../broker/broker.ts'
import { FetchedRecords } from '../../broker/packed-records.ts'
import { isOfTopic, placeKey, readRecord, readStretches, type Stretch } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
import { versionOf } from '../models/catalog.ts'
import { ModelStore } from '../models/model-store.ts'
import { BatchScorer } from './batch-scorer.ts'
import { positionWrite, storedPositions } from './replay-position.ts'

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
  log: Logger
  createEncoders(): Promise<Encoders>
}

type Original = Place & { record: LogRecord }

async function originals({ broker, decoder }: ReplayContext, batch: Batch): Promise<Original[]> {
  await decoder.prepare(batch.records)
  const found: Original[] = []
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
    const { topic, partition, offset } = letter
    const whole = letter.truncated || letter.code === 'bad-batch' ? await readRecord(broker, letter) : letter
    if (!whole || 'damage' in whole || (whole.value?.length ?? 0) > MAX_RECORD_BYTES) continue
    found.push({
      topic,
      partition,
      record: { key: whole.key, value: whole.value, headers, offset, timestamp: -1 },
    })
  }
  return found
}

async function activeScorer({
  broker,
  topics,
  decoder,
  createEncoders,
}: ReplayContext): Promise<BatchScorer> {
  const store = await new ModelStore(broker, topics.models).refresh()
  const { active } = store.catalog
  if (active === null)
    throw new StreamscoreError('no-model', `There is no model in ${topics.models} to score with.`)
  const versioned = { info: versionOf(store.catalog, active), model: await store.load(active) }
  return new BatchScorer(versioned, decoder, await createEncoders(), { usersInput: true })
}

/** Records of our own input go back there. Those of the user's topic, which we never write, are scored here. */
function replayer(context: ReplayContext): (found: readonly Original[]) => Promise<Write[]> {
  const { broker, topics } = context
  let scorer: BatchScorer | undefined
  return async (found) => {
    const writes = new Map<string, Place & { records: NewRecord[] }>()
    const add = async (topic: string, input: number, records: readonly NewRecord[]): Promise<void> => {
      if (records.length === 0) return
      const place = { topic, partition: input % (await broker.partitions(topic)) }
      if (!writes.has(placeKey(place))) writes.set(placeKey(place), { ...place, records: [] })
      writes.get(placeKey(place))?.records.push(...records)
    }
    for (const { topic, partition, record } of found) {
      if (topic === topics.inspections && !topics.named.has(topic)) {
        await add(topic, partition, [{ key: record.key, value: record.value, headers: record.headers }])
        continue
      }
      scorer ??= await activeScorer(context)
      const records = FetchedRecords.of([record])
      await scorer.prepare(records)
      const { predictions, deadLetters } = scorer.score({ topic, partition, records }, Date.now())
      await add(topics.predictions, partition, predictions.toArray())
      await add(topics.deadLetters, partition, deadLetters)
    }
    return [...writes.values()]
  }
}

/**
 * Sends each dead letter's record through again. Its place in the dead letters is committed in the same
 * transaction, so none is sent twice, however often this is run or killed.
 */
export async function replayDeadLetters(context: ReplayContext): Promise<Replayed> {
  const { broker, topics, log } = context
  const topic = topics.deadLetters
  const group = `${topics.prefix}.dead-letters-replay`
  const total: Replayed = { replayed: 0, skipped: 0 }
  const writesOf = replayer(context)
  // Fixed first, so that a record that fails again does not go round for ever.
  const ranges = await retrying(PATIENCE_MS, () => broker.ranges(topic))

  async function replay(keepsPosition: boolean): Promise<void> {
    const transactor = await broker.transactor(group)
    const stored = await storedPositions(broker, topics)
    const stretches: Stretch[] = []
    for (const { partition, start, end, topicId } of ranges) {
      const place = { topic, topicId, partition }
      const kept = stored?.get(placeKey(place))
      const offsets = [
        await transactor.resumeAt(group, place),
        kept && isOfTopic(kept, topicId) ? kept.offset : 0,
      ]
      stretches.push({ ...place, start: Math.max(start, ...offsets.map((offset) => offset ?? 0)), end })
    }
    for await (const batch of readStretches(broker, stretches)) {
      const position = { topic, topicId: batch.topicId, partition: batch.partition, offset: batch.next }
      const found = await originals(context, batch)
      const writes = [...(await writesOf(found)), ...(keepsPosition ? [positionWrite(topics, position)] : [])]
      await transactor.commit(writes, { group, ...position })
      total.replayed += found.length
      total.skipped += batch.records.length - found.length
    }
  }

  try {
    await retrying(PATIENCE_MS, () => replay(true))
  } catch (error) {
    if (!hasCode(error, 'denied') || !error.message.includes(`Write on topic ${topics.models}`)) throw error
    await retrying(PATIENCE_MS, () => replay(false))
    const risk =
      "Once Kafka's offsets.retention.minutes have passed, another replay would send these records again."
    log.warn(
      `Without Read and Write on topic ${topics.models}, only group ${group} holds the position. ${risk}`,
    )
  }
  return total
}
