import type { Mapping } from '../../schemas/dataset/mapping.ts'
import type { Inspection, Outcome } from '../../schemas/records.ts'
import { DelayLine } from './delay-line.ts'
import { gathered, paced } from './pace.ts'
import type { Publisher } from './publisher.ts'

export interface ReplayOptions {
  publisher: Pick<Publisher, 'inspections' | 'outcomes'>
  /** What made the records. */
  mapping?: Mapping | undefined
  perSecond: number
  /** What to publish as each report. Undefined publishes none. */
  report: ((record: Inspection) => Inspection) | undefined
  /** How long after a report is acknowledged its result follows as an outcome. Undefined publishes none. */
  outcomeDelayMs: number | undefined
  onAcknowledged(kind: 'report' | 'outcome', count: number): void
}

/** Enough to keep the broker busy while the next batches are read. */
const WRITES_IN_FLIGHT = 4
const BATCHES_PER_WRITE = 16
/** Past this many outcomes waiting for their time, the reports wait too. */
const MOST_WAITING_OUTCOMES = 200_000

/** An empty result is no news. As an outcome it would withdraw a label. */
function outcomesOf(records: readonly Inspection[]): Outcome[] {
  const outcomes = records.flatMap(({ id, results }) => (results === null ? [] : { id, results }))
  // A copy, because each string is a slice that would keep its whole chunk of the file alive while it waits.
  return structuredClone(outcomes)
}

/**
 * Publishes the batches, and resolves when all that was sent has been acknowledged.
 * Gives whether that was everything, which it is not if `stop` aborted first.
 */
export async function replay(
  batches: AsyncIterable<Inspection[]>,
  { publisher, mapping, perSecond, report, outcomeDelayMs, onAcknowledged }: ReplayOptions,
  stop: AbortSignal,
): Promise<boolean> {
  const halt = new AbortController()
  const onStop = (): void => halt.abort()
  stop.addEventListener('abort', onStop)
  if (stop.aborted) halt.abort()
  const failures: unknown[] = []
  const fail = (error: unknown): void => {
    failures.push(error)
    halt.abort()
  }

  async function sendReports(records: Inspection[]): Promise<void> {
    if (!report) return
    await publisher.inspections(records.map(report), mapping)
    onAcknowledged('report', records.length)
  }
  async function sendOutcomes(outcomes: Outcome[]): Promise<void> {
    await publisher.outcomes(outcomes)
    onAcknowledged('outcome', outcomes.length)
  }

  const inFlight: Promise<void>[] = []
  const delayed = new DelayLine<Outcome>((outcomes) => sendOutcomes(outcomes).catch(fail), halt.signal)
  try {
    for await (const batch of paced(gathered(batches, BATCHES_PER_WRITE), perSecond, halt.signal)) {
      const acknowledged = sendReports(batch).catch(fail)
      inFlight.push(acknowledged)
      if (outcomeDelayMs !== undefined) {
        const dueAt = acknowledged.then(() => performance.now() + outcomeDelayMs)
        delayed.add(outcomesOf(batch), dueAt)
      }
      if (inFlight.length >= WRITES_IN_FLIGHT) await inFlight.shift()
      await delayed.downTo(MOST_WAITING_OUTCOMES)
    }
  } finally {
    await Promise.all([...inFlight, delayed.downTo(0)])
    stop.removeEventListener('abort', onStop)
  }
  if (failures.length > 0) throw failures[0]
  return !halt.signal.aborted
}
