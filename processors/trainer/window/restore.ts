import { readOffsets } from '../../../broker/read.ts'
import { intake, type RoleContext } from '../../runtime/role.ts'
import { type Checkpoint, heldIn, matches } from './checkpoint.ts'
import type { RecordReader } from './record-reader.ts'
import type { Window } from './window.ts'

interface Restoring {
  context: RoleContext
  reader: RecordReader
  tidy(window: Window): void
  signal: AbortSignal
}

async function liesWithinTopics(
  { partitions }: Checkpoint,
  { context, reader }: Restoring,
): Promise<boolean> {
  const ranges = await Promise.all(reader.topics.map((topic) => context.broker.ranges(topic)))
  return partitions.every(
    ({ topic, partition, offset }) =>
      offset <= (ranges[reader.topics.indexOf(topic)]?.[partition]?.end ?? -1),
  )
}

/** Fills the empty `window` with the checkpoint's records. Gives nothing if the topics no longer have them all. */
export async function restore(
  window: Window,
  checkpoint: Checkpoint,
  restoring: Restoring,
): Promise<Window | undefined> {
  const { context, reader, tidy, signal } = restoring
  if (!(await liesWithinTopics(checkpoint, restoring))) return undefined
  const count = intake(context)
  const { limits } = window
  // All of these records fitted together, so none may expire while its partner is still to be read.
  window.limits = { ...limits, waiting: Number.POSITIVE_INFINITY }
  // Outcomes first, so that each report has its label on arrival, and need not keep its text.
  for (const reports of [false, true]) {
    const partitions = checkpoint.partitions.filter(({ topic }) => reader.holdsReports(topic) === reports)
    const held = partitions.flatMap((each) =>
      heldIn(each).map(({ offset, early }) => ({
        topic: each.topic,
        partition: each.partition,
        offset,
        early,
      })),
    )
    for await (const batch of readOffsets(context.broker, held)) {
      if (signal.aborted) return undefined
      await context.decoder.prepare(batch.records)
      for (const [i, record] of batch.records.entries())
        reader.addTo(window, batch, record, !batch.wanted[i].early)
      count({ ...batch, lost: 0 })
      tidy(window)
      context.health.progressed()
    }
  }
  window.limits = limits
  window.watermark = checkpoint.watermark
  return matches(window, checkpoint) ? window : undefined
}
