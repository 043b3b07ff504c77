import { FeatureStore } from '../../../ml/features/feature-store.ts'
import { largeArray } from '../../../ml/features/large-array.ts'
import { hashId } from '../../../ml/model/id-set.ts'
import type { Examples, Learner } from '../../../ml/training/learner.ts'
import type { Inspection, Outcome } from '../../../schemas/records.ts'
import { compareStamps, type Stamp } from '../../runtime/stamp.ts'
import { Queue } from './queue.ts'
import { Ranking } from './ranking.ts'

/** However small the window, this many reports and as many outcomes may wait for a partner. */
const LEAST_WAITING = 10_000
const PACK_ROWS = 500

/** A report's place in the window's order. */
export interface Rank {
  time: number
  id: string
}

export function compareRanks(a: Rank, b: Rank): number {
  return a.time - b.time || (a.id < b.id ? -1 : a.id > b.id ? 1 : 0)
}

type HeldOutcome = Stamp & Pick<Outcome, 'results'>

export interface WindowEntry extends Rank, Stamp {
  /** Whether `time` is the report's own date, as against its record's timestamp. */
  dated: boolean
  results: string | null
  outcome: HeldOutcome | undefined
  label: 0 | 1 | null
  /** Its row in the window's store, from when it is first labelled. */
  features: number | undefined
  /** Signed, since V8 boxes a number above 2^31. */
  hashHigh: number
  hashLow: number
  /** Kept while the report has no features, or might be held out. */
  record: Inspection | undefined
  heapIndex: number
}

export interface WindowOptions {
  size: number
  /** Where an earlier run's window ended: nothing at or below it is admitted. */
  floor?: Rank | null
  onExpired?: (side: 'report' | 'outcome') => void
}

/**
 * The latest labelled reports by (date, id), and the join that labels them.
 *
 * Which reports those are depends on the records alone and not on their order of arrival, as long as no more
 * wait for a partner than there is room for, and no more labels are withdrawn than the reserve can make up.
 */
export class Window {
  /** Rises whenever the labelled reports change. */
  revision = 0
  /** Labelled entries that still have their columns. */
  readonly withColumns = new Set<WindowEntry>()
  readonly #learner: Learner
  readonly #options: WindowOptions
  readonly #store = new FeatureStore()
  readonly #entries = new Map<string, WindowEntry>()
  readonly #ranking = new Ranking<WindowEntry>(compareRanks)
  /** Both in order of arrival, which is the order in which they expire. */
  readonly #unlabelled = new Queue<WindowEntry>()
  readonly #earlyOutcomes = new Queue<HeldOutcome>()
  #floor: Rank | null

  constructor(learner: Learner, options: WindowOptions) {
    this.#learner = learner
    this.#options = options
    this.#floor = options.floor ?? null
  }

  /** The highest rank that has left the window for good. */
  get floor(): Rank | null {
    return this.#floor
  }

  /** For when the floor turns out to be that of other records than these. */
  forgetFloor(): void {
    this.#floor = null
  }

  get size(): number {
    return Math.min(this.#options.size, this.#entries.size - this.#unlabelled.size)
  }

  get waiting(): { reports: number; outcomes: number } {
    return { reports: this.#unlabelled.size, outcomes: this.#earlyOutcomes.size }
  }

  /** `record` has been prepared by the learner's data set. */
  addReport(record: Inspection, stamp: Stamp): void {
    const { id, results } = record
    const earlier = this.#entries.get(id)
    if (earlier && compareStamps(earlier, stamp) >= 0) return
    const outcome = earlier?.outcome ?? this.#earlyOutcomes.get(id)
    this.#earlyOutcomes.delete(id)
    if (earlier) this.#remove(earlier)

    const date = record.date === null ? Number.NaN : Date.parse(`${record.date}T00:00:00Z`)
    const dated = date <= stamp.timestamp
    const time = dated ? date : stamp.timestamp
    if (this.#floor && compareRanks({ time, id }, this.#floor) <= 0) return
    const [hashHigh, hashLow] = hashId(id)
    const { timestamp, partition, offset } = stamp
    const entry: WindowEntry = {
      id,
      time,
      dated,
      timestamp,
      partition,
      offset,
      results,
      outcome,
      hashHigh: hashHigh | 0,
      hashLow: hashLow | 0,
      record,
      label: null,
      features: undefined,
      heapIndex: -1,
    }
    this.#entries.set(id, entry)
    this.#ranking.add(entry)
    this.#label(entry)
  }

  addOutcome({ id, results }: Outcome, stamp: Stamp): void {
    const entry = this.#entries.get(id)
    const earlier = entry ? entry.outcome : this.#earlyOutcomes.get(id)
    if (earlier && compareStamps(earlier, stamp) >= 0) return
    const outcome = { timestamp: stamp.timestamp, partition: stamp.partition, offset: stamp.offset, results }
    if (entry) {
      entry.outcome = outcome
      this.#label(entry)
      return
    }
    this.#earlyOutcomes.push(id, outcome)
    if (this.#earlyOutcomes.size <= this.#waitingLimit) return
    this.#earlyOutcomes.shift()
    this.#options.onExpired?.('outcome')
  }

  /** The window itself, oldest first. */
  labelled(): WindowEntry[] {
    return this.#ranking.inOrder((entry) => entry.label !== null).slice(-this.#options.size)
  }

  /**
   * Lays the features of `entries` end to end, a slice at a time so that a scorer in this thread is not held up.
   * They must have come from `labelled` in the same turn of the event loop.
   */
  pack(entries: readonly WindowEntry[]): Promise<Examples> {
    const store = this.#store
    // A label can change during the pauses below, so all are read first.
    const labels = new Uint8Array(entries.length)
    for (let row = 0; row < entries.length; row++) labels[row] = entries[row].label as 0 | 1
    const inSlices = async (visit: (entry: WindowEntry, row: number) => void): Promise<void> => {
      for (let row = 0; row < entries.length; row++) {
        visit(entries[row], row)
        if (row % PACK_ROWS === PACK_ROWS - 1) await new Promise(setImmediate)
      }
    }
    return store.keeping(async () => {
      const offsets = new Uint32Array(entries.length + 1)
      const idHashes = new Uint32Array(2 * entries.length)
      await inSlices((entry, row) => {
        offsets[row + 1] = offsets[row] + store.lengthOf(entry.features as number)
        idHashes[2 * row] = entry.hashHigh
        idHashes[2 * row + 1] = entry.hashLow
      })
      const features = largeArray(Uint32Array, offsets[entries.length])
      await inSlices((entry, row) => store.copy(entry.features as number, features, offsets[row]))
      return { features, offsets, labels, idHashes }
    })
  }

  /** Visits every record that a restart would need to build this window again. */
  needed(visit: (topic: 'inspections' | 'outcomes', stamp: Stamp) => void): void {
    for (const entry of this.#entries.values()) {
      visit('inspections', entry)
      if (entry.outcome) visit('outcomes', entry.outcome)
    }
    for (const outcome of this.#earlyOutcomes.values()) visit('outcomes', outcome)
  }

  get #waitingLimit(): number {
    return Math.max(LEAST_WAITING, this.#options.size)
  }

  #label(entry: WindowEntry): void {
    const label = this.#learner.dataset.labelOf((entry.outcome ?? entry).results)
    if (label !== entry.label) this.revision++
    entry.label = label
    if (label === null) this.#unlabelled.push(entry.id, entry)
    else {
      this.#unlabelled.delete(entry.id)
      if (entry.record) this.withColumns.add(entry)
      entry.features ??= this.#store.add(this.#learner.featurize(entry.record as Inspection))
    }

    if (this.#unlabelled.size > this.#waitingLimit) this.#expire(this.#unlabelled.shift())
    // A tenth more is kept in reserve, to take the place of labels that are withdrawn.
    while (
      this.#entries.size - this.#unlabelled.size >
      this.#options.size + Math.ceil(this.#options.size / 10)
    ) {
      const oldest = this.#ranking.least as WindowEntry
      this.#floor = { time: oldest.time, id: oldest.id }
      this.#expire(oldest)
    }
  }

  #expire(entry: WindowEntry): void {
    // A report that came with a result, even one that is no label, was not waiting for anything.
    if (entry.results === null && !entry.outcome) this.#options.onExpired?.('report')
    this.#remove(entry)
  }

  #remove(entry: WindowEntry): void {
    if (entry.label !== null) this.revision++
    this.#entries.delete(entry.id)
    this.#unlabelled.delete(entry.id)
    this.#ranking.remove(entry)
    this.withColumns.delete(entry)
    if (entry.features !== undefined) this.#store.remove(entry.features)
    // The ranking lets go of it only later.
    entry.record = undefined
  }
}
