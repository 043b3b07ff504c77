import { sleep } from '../../base/waiting.ts'
import type { Broker, Range } from '../../broker/broker.ts'
import { scorerGroup, type Topics } from '../../broker/topics.ts'
import { describeBlock } from '../runtime/open-transactions.ts'
import type { RoleContext } from '../runtime/role.ts'

/** Each partition of the input, with the offset that the scorers have committed there. */
export async function scorerPositions(
  broker: Broker,
  topics: Topics,
): Promise<(Range & { offset: number })[]> {
  const committed = await broker.committed(scorerGroup(topics), topics.inspections)
  const ranges = await broker.ranges(topics.inspections)
  return ranges.map((range) => ({
    ...range,
    offset: Math.max(range.start, committed.get(range.partition) ?? 0),
  }))
}

/** How many offsets of the input the scorers have yet to commit, those behind an open transaction included. */
export async function backlog(broker: Broker, topics: Topics): Promise<number> {
  const positions = await scorerPositions(broker, topics)
  return positions.reduce((sum, { offset, highWatermark }) => sum + Math.max(0, highWatermark - offset), 0)
}

/** Resolves once the scorers, ours or others, have committed all that can be read of the input now. */
export async function drained(
  { broker, topics, health, log }: RoleContext,
  signal: AbortSignal,
): Promise<void> {
  const topic = topics.inspections
  const ranges = (await health.persist(signal, () => broker.ranges(topic))) ?? []
  for (; !signal.aborted; await sleep(100, signal)) {
    const committed = await health.persist(signal, () => broker.committed(scorerGroup(topics), topic))
    if (ranges.every(({ partition, end }) => (committed?.get(partition) ?? 0) >= end)) break
  }
  for (const { partition, end, highWatermark } of ranges) {
    const now =
      highWatermark > end && (await health.persist(signal, () => broker.range({ topic, partition })))
    if (now && now.end === end) log.warn({ cause: 'blocked' }, describeBlock({ topic, ...now }))
  }
}
