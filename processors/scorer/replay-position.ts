// How far the dead letters have been replayed. Kafka drops the offsets of a group that has no members, after a week by
// default, so the position is kept in the compacted models topic as well.
import { hasCode } from '../../base/errors.ts'
import type { Broker, Position, Write } from '../../broker/broker.ts'
import { placeKey, readToEnd } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'

const KEY = 'replayed/'

/** By the key of each place. Nothing if we may not read the topic. */
export async function storedPositions(
  broker: Broker,
  topics: Topics,
): Promise<Map<string, Position> | undefined> {
  const positions = new Map<string, Position>()
  try {
    for await (const { records } of readToEnd(broker, topics.models)) {
      for (const { key, value } of records) {
        if (!value || !String(key).startsWith(KEY)) continue
        const { format, ...position } = JSON.parse(value.toString())
        if (format === 1) positions.set(placeKey(position), position)
      }
    }
  } catch (error) {
    if (hasCode(error, 'denied')) return undefined
    throw error
  }
  return positions
}

export function positionWrite(topics: Topics, position: Position): Write {
  const value = Buffer.from(JSON.stringify({ format: 1, ...position }))
  return {
    topic: topics.models,
    partition: 0,
    records: [{ key: Buffer.from(KEY + placeKey(position)), value }],
  }
}
