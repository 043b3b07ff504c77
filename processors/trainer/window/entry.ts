import { labelDigest, mixed } from '../../../ml/features/digest.ts'
import type { EncodedInspection } from '../../../schemas/codec/encoded-inspection.ts'
import type { Label } from '../../../schemas/dataset/class-table.ts'
import type { Inspection } from '../../../schemas/records.ts'
import { compareStamps, type Stamp } from '../../runtime/stamp.ts'

/** A report's place in the window's order. */
export interface Rank {
  time: number
  id: string
}

function compareTexts(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0
}

export function compareRanks(a: Rank, b: Rank): number {
  return a.time - b.time || compareTexts(a.id, b.id)
}

/** When and where a record was written, in one of several topics. */
export interface Origin extends Stamp {
  topic: string
}

export function compareOrigins(a: Origin, b: Origin): number {
  return a.timestamp - b.timestamp || compareTexts(a.topic, b.topic) || compareStamps(a, b)
}

export interface HeldOutcome extends Origin {
  id: string
  label: Label | null
  /** Whether it has ever met its report. */
  joined: boolean
  heapIndex: number
}

/** A report that the window holds. */
export interface WindowEntry extends Rank, Origin {
  /** Whether `time` is the report's own date, as against its record's timestamp. */
  dated: boolean
  results: string | null
  outcome: HeldOutcome | undefined
  /** The label that the report or its outcome gives. `label` differs from it while a reviewer's correction holds. */
  recorded: Label | null
  label: Label | null
  /** Its row in the window's store, from when it is first labelled. */
  features: number | undefined
  /** A hash of its id, date and features. Signed like the next two, since V8 boxes a number above 2^31. */
  digest: number
  hashHigh: number
  hashLow: number
  /** Kept until the report has features, and then for as long as it is likely to be held out. */
  record: Inspection | EncodedInspection | undefined
  /** Its place among the reports that wait for a label. */
  waiting: { entry: WindowEntry; heapIndex: number } | undefined
  heapIndex: number
}

/** The classes of labelled reports, where the data set lists its classes. */
export function numbersOf(entries: readonly WindowEntry[]): Uint16Array {
  return new Uint16Array(entries.map(({ label }) => label as number))
}

/** Tells two sets of labelled reports apart, in whatever order they are given. */
export function digestOf(entries: readonly WindowEntry[], by: 'label' | 'recorded' = 'label'): number {
  let sum = 0
  for (const entry of entries) sum += mixed(entry.digest, labelDigest(entry[by] as Label)) >>> 0
  return sum
}
