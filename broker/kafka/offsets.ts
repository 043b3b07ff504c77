// Where a partition starts and ends, and where a time falls in it.
import { StreamscoreError } from '../../base/errors.ts'
import type { Place, Range } from '../broker.ts'
import type { Cluster } from './cluster.ts'

const EARLIEST = -2
const LATEST = -1

/** The first offset whose record is no older than `timestamp`, or -1. */
export async function listOffset(
  cluster: Cluster,
  place: Place,
  timestamp: number,
  isolationLevel: 0 | 1 = 1,
): Promise<number> {
  const topics = [{ topic: place.topic, partitions: [{ partition: place.partition, timestamp }] }]
  const { responses } = await cluster.askLeader(place, 'Read', (session) =>
    session.listOffsets({ isolationLevel, topics }),
  )
  return Number(responses[0].partitions[0].offset)
}

export async function rangeOf(cluster: Cluster, place: Place): Promise<Range> {
  const { topic, partition } = place
  const { topicId } = await cluster.layout(topic, 'Read')
  const [start, end, highWatermark] = await Promise.all([
    listOffset(cluster, place, EARLIEST),
    listOffset(cluster, place, LATEST),
    listOffset(cluster, place, LATEST, 0),
  ])
  if (topicId !== (await cluster.layout(topic, 'Read')).topicId)
    throw new StreamscoreError('unavailable', `${topic} has just been deleted and created again.`)
  return { partition, start, end, highWatermark: Math.max(end, highWatermark), ...(topicId && { topicId }) }
}
