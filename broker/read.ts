import { StreamscoreError } from '../base/errors.ts'
import { retrying } from '../base/waiting.ts'
import type { Batch, Broker, LogRecord, OfTopic, Place, Position } from './broker.ts'
import type { FetchedRecords } from './packed-records.ts'

/** How long a read of records that are known to exist waits for a broker that has gone away. */
export const PATIENCE_MS = 10_000

export interface Stretch extends Place, OfTopic {
  start: number
  end: number
}

export function placeKey({ topic, partition }: Place): string {
  return `${topic}/${partition}`
}

/** Whether something stored belongs to the topic with this id. Where either has no id, it is taken to. */
export function isOfTopic(stored: OfTopic, topicId: string | undefined): boolean {
  return !stored.topicId || !topicId || stored.topicId === topicId
}

export function unpacked(batch: Batch<FetchedRecords>): Batch {
  return { ...batch, records: batch.records.toArray() }
}

export function missingTopic(topic: string, where: string): StreamscoreError {
  const advice = 'An input that is named with --topic is never created: check its name.'
  return new StreamscoreError('not-found', `There is no topic ${topic} ${where}. ${advice}`)
}

/** The records of each stretch, and no later ones. */
export async function* readStretches(broker: Broker, stretches: readonly Stretch[]): AsyncGenerator<Batch> {
  const open = new Map(
    stretches.filter(({ start, end }) => start < end).map((each) => [placeKey(each), each]),
  )
  const reader = broker.reader()
  try {
    for (const stretch of open.values()) reader.seek({ ...stretch, offset: stretch.start })
    while (open.size > 0) {
      for (const batch of await retrying(PATIENCE_MS, () => reader.poll(30_000))) {
        if (batch.replaced)
          throw new StreamscoreError(
            'unavailable',
            `${batch.topic} was deleted and created again during a read.`,
          )
        const { end } = open.get(placeKey(batch)) as Stretch
        if (batch.next >= end) {
          open.delete(placeKey(batch))
          reader.drop(batch)
          batch.records = batch.records.filter((record) => record.offset < end)
          batch.next = end
        }
        yield batch
      }
    }
  } finally {
    await reader.close()
  }
}

/** Everything that the topic holds now. */
export async function* readToEnd(broker: Broker, topic: string): AsyncGenerator<Batch> {
  const ranges = await retrying(PATIENCE_MS, () => broker.ranges(topic))
  yield* readStretches(
    broker,
    ranges.map((range) => ({ topic, ...range })),
  )
}

/** The records at `positions`, each beside the position that asked for it. Those that are gone are left out. */
export async function* readOffsets<Wanted extends Position>(
  broker: Broker,
  positions: readonly Wanted[],
): AsyncGenerator<Batch & { wanted: Wanted[] }> {
  const stretches = new Map<string, Stretch & { byOffset: Map<number, Wanted> }>()
  for (const position of positions) {
    const { topic, partition, offset } = position
    const stretch = stretches.get(placeKey(position)) ?? {
      topic,
      partition,
      start: offset,
      end: 0,
      byOffset: new Map(),
    }
    stretch.start = Math.min(stretch.start, offset)
    stretch.end = Math.max(stretch.end, offset + 1)
    stretch.byOffset.set(offset, position)
    stretches.set(placeKey(position), stretch)
  }
  if (stretches.size === 0) return
  for await (const batch of readStretches(broker, [...stretches.values()])) {
    const { byOffset } = stretches.get(placeKey(batch)) as { byOffset: Map<number, Wanted> }
    const records = batch.records.filter(({ offset }) => byOffset.has(offset))
    yield { ...batch, records, wanted: records.map(({ offset }) => byOffset.get(offset) as Wanted) }
  }
}

/** One record, unless retention has removed it. */
export async function readRecord(broker: Broker, position: Position): Promise<LogRecord | undefined> {
  const stretch = { ...position, start: position.offset, end: position.offset + 1 }
  for await (const { records } of readStretches(broker, [stretch])) if (records.length > 0) return records[0]
  return undefined
}

export function pastTheEnd({ topic, partition, offset }: Position, end: number): StreamscoreError {
  return new StreamscoreError(
    'storage',
    `Partition ${partition} of ${topic} ends at offset ${end}, but was read up to ${offset}. Was it made anew?`,
  )
}
