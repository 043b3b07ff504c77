import type { Batch, Header, LogRecord, Place, Position } from '../../../broker/broker.ts'
import type { FetchedRecords } from '../../../broker/packed-records.ts'
import { readOffsets } from '../../../broker/read.ts'
import type { Learner } from '../../../ml/training/learner.ts'
import { decoded } from '../../../schemas/codec/encoded-inspection.ts'
import { ID, InspectionView } from '../../../schemas/codec/inspection-view.ts'
import { originIn } from '../../../schemas/codec/outcome-origin.ts'
import { provenanceIn } from '../../../schemas/codec/provenance.ts'
import { fieldList, quoted } from '../../../schemas/dataset/absence.ts'
import { type Absence, Mapping, NOTHING_ABSENT } from '../../../schemas/dataset/mapping.ts'
import { type Inspection, MAX_RECORD_BYTES } from '../../../schemas/records.ts'
import { Deletion, ifReadable, type Unreadable } from '../../../schemas/unreadable.ts'
import type { RecordFilter } from '../../runtime/follower.ts'
import type { RoleContext } from '../../runtime/role.ts'
import type { Origin, WindowEntry } from './entry.ts'
import { isSampled, isSampledAt } from './id-sample.ts'
import type { Window } from './window.ts'

/** Later unreadable outcomes are only counted: with a wrong mapping there is one for every record. */
export const OUTCOMES_NAMED = 20

/** Turns the topics' records into the reports and outcomes of a window. */
export class RecordReader {
  /** Those of reports come first, which settles the order of records that have one timestamp. */
  readonly topics: readonly string[]
  /** Reports that could not be read, and why the last one could not. */
  readonly unreadable = { count: 0, reason: '' }
  unreadableOutcomes = 0
  /** Whether labelled reports are worth keeping whole, in case they are held out. Any other is read again for that. */
  keepsText = true
  readonly mapping: Mapping
  /** With a sample, it leaves out the reports that are known to be outside it without being decoded. */
  readonly filter: RecordFilter | undefined
  readonly #context: RoleContext
  readonly #sample: number
  readonly #view: InspectionView
  readonly #onMapped: (absence: Absence) => void
  /** Neighbours that have the same headers share them, so that they are read once. */
  #last: { headers: readonly Header[] | undefined; isMapped: boolean } | undefined
  /** The columns that every report so far has lacked, and the fields of the last. */
  #neverSeen: Pick<Absence, 'columns' | 'names'> | undefined

  constructor(
    context: RoleContext,
    learner: Learner,
    onMapped: (absence: Absence) => void = () => {},
    sample = 1,
  ) {
    this.#sample = sample
    this.filter = sample < 1 ? (batch) => this.#mayBeSampled(batch) : undefined
    this.#view = new InspectionView(learner.inputColumns)
    this.#onMapped = onMapped
    this.#context = context
    this.topics = [context.topics.inspections, ...context.topics.outcomeSources]
    this.mapping = Mapping.of(learner)
  }

  /** Why no model should be fitted, if the recipe reads a column that no report has had. */
  get missingColumn(): string | undefined {
    if (!this.#neverSeen?.columns.length) return undefined
    const { columns } = this.#neverSeen
    const where = this.#context.topics.inspections
    return `No report in ${where} has a field called ${quoted(columns)}, which the data set reads. The last has: ${fieldList(this.#neverSeen)}. Change the data set, or publish the reports again with that field.`
  }

  holdsReports(topic: string): boolean {
    return topic === this.#context.topics.inspections
  }

  addTo(window: Window, { topic, partition }: Place, record: LogRecord, joined = false): void {
    const { decoder, log } = this.#context
    const { timestamp, offset } = record
    const origin = { topic, timestamp, partition, offset }
    if (this.holdsReports(topic)) {
      if (this.#addUndecoded(window, record, origin)) return
      const report = this.#report(partition, record)
      if (!report) return
      this.#noteAbsence(this.mapping.absence)
      if (isSampled(report.id, this.#sample)) window.addReport(report, origin)
      return
    }
    // A reviewer's outcome is taken from its decision, which no later outcome or retention can undo.
    if (topic === this.#context.topics.outcomes && originIn(record.headers) === 'decision') return
    const outcome = ifReadable(
      () => decoder.outcome(record.value, this.mapping, record),
      (error) => {
        const { code, message } = error
        const isNews = !this.#isExpected(topic, error) && ++this.unreadableOutcomes <= OUTCOMES_NAMED
        log[isNews ? 'warn' : 'debug'](
          { topic, partition, offset, code },
          `Skipped offset ${offset} of ${topic} partition ${partition}: ${message}`,
        )
      },
    )
    if (outcome && isSampled(outcome.id, this.#sample)) window.addOutcome(outcome, origin, joined)
  }

  /** The whole report of each entry, from the topic where its text has been dropped, unless it is gone from there. */
  async reportsOf(entries: readonly WindowEntry[]): Promise<(Inspection | undefined)[]> {
    const { broker, decoder } = this.#context
    const keyOf = ({ topic, partition, offset }: Position): string => `${topic}/${partition}/${offset}`
    const reports = new Map(entries.map((entry) => [keyOf(entry), entry.record && decoded(entry.record)]))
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

  #mayBeSampled({ topic, records }: Batch<FetchedRecords>): (index: number) => boolean {
    const { bytes, valueStarts, valueEnds, headers } = records
    const view = this.#view
    if (!this.holdsReports(topic)) return () => true
    return (i) => {
      const at = this.#ownBodyAt(bytes[i], valueStarts[i], valueEnds[i], headers[i])
      if (at < 0 || !ifReadable(() => view.readId(bytes[i], at, valueEnds[i]))) return true
      return isSampledAt(bytes[i], view.starts[ID], view.ends[ID], this.#sample)
    }
  }

  /** Where a report's body starts if it is our own Avro, mapped as the learner would, and otherwise -1. */
  #ownBodyAt(bytes: Buffer, start: number, end: number, headers: readonly Header[] | undefined): number {
    if (headers !== this.#last?.headers || !this.#last)
      this.#last = { headers, isMapped: this.mapping.isDone(provenanceIn(headers)) }
    if (!this.#last.isMapped || end - start > MAX_RECORD_BYTES) return -1
    return this.#context.decoder.ownBodyAt('inspection', bytes, start, end)
  }

  /** Takes a report in our own Avro, which need not be decoded to be sampled or hashed. False for anything else. */
  #addUndecoded(window: Window, { value, headers }: LogRecord, origin: Origin): boolean {
    if (!value) return false
    const view = this.#view
    const at = this.#ownBodyAt(value, 0, value.length, headers)
    if (at < 0 || !ifReadable(() => view.read(value, at))) return false
    if (!isSampledAt(value, view.starts[ID], view.ends[ID], this.#sample)) return true
    this.#noteAbsence(NOTHING_ABSENT)
    window.addEncodedReport(view, origin, this.keepsText)
    return true
  }

  #report(partition: number, { value, key, headers, offset }: LogRecord): Inspection | undefined {
    return ifReadable(
      () => this.#context.decoder.inspection(value, this.mapping, { key, headers, partition, offset }),
      (error) => {
        if (this.#isExpected(this.#context.topics.inspections, error)) return
        Object.assign(this.unreadable, { count: this.unreadable.count + 1, reason: error.message })
      },
    )
  }

  #isExpected(topic: string, error: Unreadable): boolean {
    return error instanceof Deletion && error.isExpected(this.#context.topics.named.has(topic))
  }

  #noteAbsence(absence: Absence): void {
    this.#onMapped(absence)
    if (this.#neverSeen?.columns.length === 0) return
    const columns = (this.#neverSeen ?? absence).columns.filter((name) => absence.columns.includes(name))
    this.#neverSeen = { columns, names: absence.names }
  }
}
