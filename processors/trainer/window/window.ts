import { featureDigest } from '../../../ml/features/digest.ts'
import { FeatureStore } from '../../../ml/features/feature-store.ts'
import { hashId } from '../../../ml/model/id-set.ts'
import type { Examples, Learner } from '../../../ml/training/learner.ts'
import { decoded, EncodedInspection } from '../../../schemas/codec/encoded-inspection.ts'
import { DATE, ID, type InspectionView, RESULTS } from '../../../schemas/codec/inspection-view.ts'
import type { Inspection, Outcome } from '../../../schemas/records.ts'
import { type Corrections, corrected } from './corrections.ts'
import {
  compareOrigins,
  compareRanks,
  type HeldOutcome,
  numbersOf,
  type Origin,
  type Rank,
  type WindowEntry,
} from './entry.ts'
import { Heap } from './heap.ts'
import { LooseOutcomes } from './loose-outcomes.ts'
import { pack } from './pack.ts'
import { Ranking } from './ranking.ts'

/** However small the window, this many reports and as many outcomes may wait for a partner. */
const LEAST_WAITING = 10_000
const DAY_MS = 86_400_000

export interface Limits {
  size: number
  /** How many older labelled reports are kept, to take the place of labels that are withdrawn. */
  reserve: number
  /** How many reports may wait for a label. As many loose outcomes are kept, and as many withdrawals again. */
  waiting: number
}

/** The reserve covers what slides out before a challenger can be judged, so that is not taken for a withdrawal. */
export function limitsFor(size: number, minHoldout: number): Limits {
  const reserve = Math.max(Math.ceil(size / 10), 2 * minHoldout)
  return { size, reserve, waiting: Math.max(LEAST_WAITING, size) }
}

export interface WindowOptions {
  /** Whether a report must never be fitted on. */
  leavesOut?: ((record: Inspection) => boolean) | undefined
  onExpired?: (side: 'report' | 'outcome') => void
}

/**
 * The latest labelled reports by (date, id), and the join that labels them. tools/rig/reference-window.ts says the
 * same with lists, and a property test holds the two together.
 */
export class Window {
  limits: Limits
  /** The highest rank that has left the window. Nothing at or below it is admitted. */
  watermark: Rank | null = null
  /** Rises whenever the labelled reports may have changed. */
  revision = 0
  /** Labelled entries that still have their text. */
  readonly withText = new Set<WindowEntry>()
  readonly #learner: Learner
  readonly #options: WindowOptions
  readonly #store = new FeatureStore()
  readonly #entries = new Map<string, WindowEntry>()
  readonly #ranking = new Ranking<WindowEntry>(compareRanks)
  readonly #unlabelled = new Heap<NonNullable<WindowEntry['waiting']>>((a, b) =>
    compareOrigins(a.entry, b.entry),
  )
  readonly #loose = new LooseOutcomes()
  #corrections: Corrections = new Map()
  /** Reports mostly come in the order of their dates. */
  #lastDay = { day: '', time: Number.NaN }

  constructor(learner: Learner, limits: Limits, options: WindowOptions = {}) {
    this.#learner = learner
    this.limits = limits
    this.#options = options
  }

  get size(): number {
    return Math.min(this.limits.size, this.#labelledCount)
  }

  /** Whether withdrawals have used up the reserve, so that reports which have left belong in the window again. */
  get depleted(): boolean {
    return this.watermark !== null && this.#labelledCount < this.limits.size
  }

  get waiting(): { reports: number; outcomes: number } {
    return { reports: this.#unlabelled.size, outcomes: this.#loose.early }
  }

  /** `record` has been prepared by the learner's data set. */
  addReport(record: Inspection, origin: Origin): void {
    const entry = this.#admit(record, record, origin)
    if (entry) this.#label(entry)
  }

  /**
   * The same without decoding it. `view` points at it, and has the learner's columns. Without `keepsText`, a report
   * that has its label at once is never copied.
   */
  addEncodedReport(view: InspectionView, origin: Origin, keepsText = true): void {
    const fields = { id: view.text(ID) as string, date: view.text(DATE), results: view.text(RESULTS) }
    const record = keepsText || this.#options.leavesOut ? new EncodedInspection(view) : undefined
    const entry = this.#admit(fields, record, origin)
    if (!entry) return
    this.#label(entry, view)
    if (entry.features === undefined && entry.heapIndex >= 0) entry.record ??= new EncodedInspection(view)
  }

  /** Gives the report's new entry, which is still to be labelled, unless it is not to be held. */
  #admit(
    { id, date: day, results }: Pick<Inspection, 'id' | 'date' | 'results'>,
    record: WindowEntry['record'],
    origin: Origin,
  ): WindowEntry | undefined {
    const earlier = this.#entries.get(id)
    if (earlier && compareOrigins(earlier, origin) >= 0) return undefined
    const outcome = earlier ? earlier.outcome : this.#loose.take(id)
    if (outcome) outcome.joined = true
    if (earlier) this.#remove(earlier)

    const date = day === null ? Number.NaN : this.#timeOf(day)
    const dated = date <= origin.timestamp
    const time = dated ? date : origin.timestamp
    const isPast = this.watermark !== null && compareRanks({ time, id }, this.watermark) <= 0
    if (isPast || (record && this.#options.leavesOut?.(decoded(record)))) {
      if (outcome) this.#keepLoose(outcome)
      return undefined
    }
    const [hashHigh, hashLow] = hashId(id)
    const { topic, timestamp, partition, offset } = origin
    const entry: WindowEntry = {
      id,
      time,
      dated,
      topic,
      timestamp,
      partition,
      offset,
      results,
      outcome,
      digest: 0,
      hashHigh: hashHigh | 0,
      hashLow: hashLow | 0,
      record,
      recorded: null,
      label: null,
      features: undefined,
      waiting: undefined,
      heapIndex: -1,
    }
    this.#entries.set(id, entry)
    this.#ranking.add(entry)
    return entry
  }

  /** `joined` is for an outcome that is being restored, and is known to have met its report. */
  addOutcome({ id, results }: Outcome, origin: Origin, joined = false): void {
    const entry = this.#entries.get(id)
    const earlier = entry ? entry.outcome : this.#loose.get(id)
    if (earlier && compareOrigins(earlier, origin) >= 0) return
    const { topic, timestamp, partition, offset } = origin
    const outcome: HeldOutcome = {
      id: entry?.id ?? id,
      label: this.#learner.dataset.readLabel(results),
      joined: joined || entry !== undefined || earlier?.joined === true,
      topic,
      timestamp,
      partition,
      offset,
      heapIndex: -1,
    }
    if (entry) {
      entry.outcome = outcome
      this.#label(entry)
    } else {
      this.#loose.take(id)
      this.#keepLoose(outcome)
    }
  }

  /** Replaces the reviewers' corrections. They change labels, but never which reports are held. */
  correct(corrections: Corrections): void {
    const ids = [...this.#corrections.keys(), ...corrections.keys()]
    this.#corrections = corrections
    for (const entry of ids.flatMap((id) => this.#entries.get(id) ?? [])) this.#label(entry)
  }

  /** Every labelled report that is held, oldest first: the reserve, and then the window itself. */
  withReserve(): WindowEntry[] {
    return this.#ranking.inOrder((entry) => entry.label !== null)
  }

  /** The window itself, oldest first. */
  labelled(): WindowEntry[] {
    return this.withReserve().slice(-this.limits.size)
  }

  /** `entries` must have come from `labelled` in the same turn of the event loop. Labels that are texts need `labels`. */
  pack(entries: readonly WindowEntry[], labels: Uint16Array = numbersOf(entries)): Promise<Examples> {
    return pack(this.#store, entries, labels)
  }

  /** Every report that is held, with a label or without. */
  reports(): Iterable<WindowEntry> {
    return this.#entries.values()
  }

  /** Every outcome that is held, with its report or without. */
  *outcomes(): Iterable<HeldOutcome> {
    for (const { outcome } of this.#entries.values()) if (outcome) yield outcome
    yield* this.#loose.values()
  }

  get corrections(): Corrections {
    return this.#corrections
  }

  get #labelledCount(): number {
    return this.#entries.size - this.#unlabelled.size
  }

  #timeOf(day: string): number {
    if (day !== this.#lastDay.day) this.#lastDay = { day, time: Date.parse(`${day}T00:00:00Z`) }
    return this.#lastDay.time
  }

  #label(entry: WindowEntry, view?: InspectionView): void {
    entry.recorded = entry.outcome ? entry.outcome.label : this.#learner.dataset.readLabel(entry.results)
    const label = corrected(entry.recorded, this.#corrections.get(entry.id))
    if (label !== entry.label) this.revision++
    entry.label = label
    if (label !== null) {
      this.#stopWaiting(entry)
      if (entry.features === undefined) this.#featurize(entry, view)
    } else if (!entry.waiting) {
      entry.waiting = { entry, heapIndex: -1 }
      this.#unlabelled.add(entry.waiting)
    }

    const { size, reserve, waiting } = this.limits
    if (this.#unlabelled.size > waiting) this.#expire(this.#unlabelled.least?.entry as WindowEntry)
    while (this.#labelledCount > size + reserve) {
      const oldest = this.#ranking.least as WindowEntry
      this.watermark = { time: oldest.time, id: oldest.id }
      this.#expire(oldest)
    }
  }

  #featurize(entry: WindowEntry, view: InspectionView | undefined): void {
    const features = view
      ? this.#learner.featurizeBytes(view.bytes, view.spans)
      : this.#learner.featurize(decoded(entry.record as NonNullable<WindowEntry['record']>))
    entry.features = this.#store.add(features)
    entry.digest = featureDigest(features, entry.hashLow ^ (entry.dated ? entry.time / DAY_MS : 0))
    if (entry.record) this.withText.add(entry)
  }

  #stopWaiting(entry: WindowEntry): void {
    if (entry.waiting) this.#unlabelled.remove(entry.waiting)
    entry.waiting = undefined
  }

  #keepLoose(outcome: HeldOutcome): void {
    if (this.#loose.add(outcome, this.limits.waiting)?.joined === false) this.#options.onExpired?.('outcome')
  }

  #expire(entry: WindowEntry): void {
    this.#remove(entry)
    if (entry.outcome) this.#keepLoose(entry.outcome)
    // A report that came with a result, even one that is no label, was not waiting for anything.
    else if (entry.results === null) this.#options.onExpired?.('report')
  }

  #remove(entry: WindowEntry): void {
    if (entry.label !== null) this.revision++
    this.#entries.delete(entry.id)
    this.#stopWaiting(entry)
    this.#ranking.remove(entry)
    this.withText.delete(entry)
    if (entry.features !== undefined) this.#store.remove(entry.features)
    // The ranking lets go of it only later.
    entry.record = undefined
  }
}
