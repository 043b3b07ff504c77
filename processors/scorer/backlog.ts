import { sleep } from '../../base/waiting.ts'
import type { Broker } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import type { RoleContext } from '../runtime/role.ts'
import { scorerGroup } from './scorer.ts'

/** How many offsets of the inspections topic the scorers have yet to commit. */
export async function backlog(broker: Broker, topics: Topics): Promise<number> {
  const committed = await broker.committed(scorerGroup(topics), topics.inspections)
  const ranges = await broker.ranges(topics.inspections)
  return ranges.reduce(
    (sum, { partition, start, end }) =>
      sum + Math.max(0, end - Math.max(start, committed.get(partition) ?? 0)),
    0,
  )
}

/** Resolves once the scorers, ours or others, have committed all that the topic holds now. */
export async function drained({ broker, topics, health }: RoleContext, signal: AbortSignal): Promise<void> {
  const ranges = (await health.persist(signal, () => broker.ranges(topics.inspections))) ?? []
  while (!signal.aborted) {
    const committed = await health.persist(signal, () =>
      broker.committed(scorerGroup(topics), topics.inspections),
    )
    if (ranges.every(({ partition, end }) => (committed?.get(partition) ?? 0) >= end)) return
    await sleep(100, signal)
  }
}
