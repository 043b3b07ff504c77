import type { LogRecord, Place, Position } from '../../../broker/broker.ts'
import { readOffsets } from '../../../broker/read.ts'
import type { Learner } from '../../../ml/training/learner.ts'
import { Mapping } from '../../../schemas/dataset/mapping.ts'
import type { Inspection } from '../../../schemas/records.ts'
import { ifReadable } from '../../../schemas/unreadable.ts'
import type { RoleContext } from '../../runtime/role.ts'
import type { WindowEntry } from './entry.ts'
import type { Window } from './window.ts'

/** Turns the topics' records into the reports and outcomes of a window. */
export class RecordReader {
  /** Those of reports come first, which settles the order of records that have one timestamp. */
  readonly topics: readonly string[]
  /** Reports that could not be read, and why the last one could not. */
  readonly unreadable = { count: 0, reason: '' }
  readonly mapping: Mapping
  readonly #context: RoleContext

  constructor(context: RoleContext, learner: Learner) {
    this.#context = context
    this.topics = [context.topics.inspections, context.topics.outcomes]
    this.mapping = Mapping.of(learner)
  }

  holdsReports(topic: string): boolean {
    return topic === this.#context.topics.inspections
  }

  addTo(window: Window, { topic, partition }: Place, record: LogRecord, joined = false): void {
    const { decoder, log } = this.#context
    const { timestamp, offset } = record
    const origin = { topic, timestamp, partition, offset }
    if (this.holdsReports(topic)) {
      const report = this.#report(partition, record)
      if (report) window.addReport(report, origin)
      return
    }
    const outcome = ifReadable(
      () => decoder.outcome(record.value, this.mapping, record),
      ({ code, message }) =>
        log.warn(
          { topic, partition, offset, code },
          `Skipped offset ${offset} of ${topic} partition ${partition}: ${message}`,
        ),
    )
    if (outcome) window.addOutcome(outcome, origin, joined)
  }

  /** The whole report of each entry, from the topic where its text has been dropped, unless it is gone from there. */
  async reportsOf(entries: readonly WindowEntry[]): Promise<(Inspection | undefined)[]> {
    const { broker, decoder } = this.#context
    const keyOf = ({ topic, partition, offset }: Position): string => `${topic}/${partition}/${offset}`
    const reports = new Map(entries.map((entry) => [keyOf(entry), entry.record]))
    for await (const batch of readOffsets(
      broker,
      entries.filter(({ record }) => !record),
    )) {
      await decoder.prepare(batch.records, this.mapping)
      for (const record of batch.records)
        reports.set(keyOf({ ...batch, ...record }), this.#report(batch.partition, record))
    }
    return entries.map((entry) => reports.get(keyOf(entry)))
  }

  #report(partition: number, { value, key, headers, offset }: LogRecord): Inspection | undefined {
    return ifReadable(
      () => this.#context.decoder.inspection(value, this.mapping, { key, headers, partition, offset }),
      ({ message }) => Object.assign(this.unreadable, { count: this.unreadable.count + 1, reason: message }),
    )
  }
}
