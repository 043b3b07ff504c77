import { isOfTopic, readOffsets } from '../../../broker/read.ts'
import type { Intake } from '../../runtime/intake.ts'
import type { RoleContext } from '../../runtime/role.ts'
import { type Checkpoint, heldIn, matches } from './checkpoint.ts'
import type { RecordReader } from './record-reader.ts'
import type { Window } from './window.ts'

interface Restoring {
  context: RoleContext
  intake: Intake
  reader: RecordReader
  tidy(window: Window): void
  signal: AbortSignal
}

async function liesWithinTopics(
  { partitions }: Checkpoint,
  { context, reader }: Restoring,
): Promise<boolean> {
  const ranges = await Promise.all(reader.topics.map((topic) => context.broker.ranges(topic)))
  return partitions.every((position) => {
    const range = ranges[reader.topics.indexOf(position.topic)]?.[position.partition]
    return range !== undefined && position.offset <= range.end && isOfTopic(position, range.topicId)
  })
}

/** Fills the empty `window` with the checkpoint's records. Gives nothing if the topics no longer have them all. */
export async function restore(
  window: Window,
  checkpoint: Checkpoint,
  restoring: Restoring,
): Promise<Window | undefined> {
  const { context, intake, reader, tidy, signal } = restoring
  if (!(await liesWithinTopics(checkpoint, restoring))) return undefined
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
      await context.decoder.prepare(batch.records, reader.mapping)
      for (const [i, record] of batch.records.entries())
        reader.addTo(window, batch, record, !batch.wanted[i].early)
      intake.took({ ...batch, lost: 0 })
      tidy(window)
      context.health.progressed()
    }
  }
  window.limits = limits
  window.watermark = checkpoint.watermark
  return matches(window, checkpoint) ? window : undefined
}
