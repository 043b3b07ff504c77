import type { Inspection } from '../../../schemas/records.ts'
import type { Learning } from '../options.ts'
import type { WindowEntry } from '../window/entry.ts'
import type { Window } from '../window/window.ts'
import type { Active, Challenge } from './challenge.ts'
import type { Trial } from './gate.ts'

export interface Circumstances {
  active: Active | undefined
  bestGuardLoss: number | undefined
  /** Whether every report that the trainer's models were fitted on has been read in this run. */
  fromBeginning: boolean
  now: number
  reportsOf(entries: readonly WindowEntry[]): Promise<(Inspection | undefined)[]>
}

/** All that the gate needs, as the window stands in this turn of the event loop, however it changes meanwhile. */
export async function prepareTrial(
  window: Window,
  { entries, labels, classes, holdout: rows, cause }: Challenge,
  { policy, guard }: Learning,
  { active, bestGuardLoss, fromBeginning, now, reportsOf }: Circumstances,
): Promise<Trial> {
  const packing = window.pack(entries, labels)
  // Two packings must not overlap, so this one ends even if the reports cannot be read.
  const records = await reportsOf(rows.map((row) => entries[row])).finally(() => packing)
  const examples = { ...(await packing), classes }
  const holdout = rows.flatMap((row, i) => {
    const record = records[i]
    return record ? { row, record, label: examples.labels[row] } : []
  })
  const sawItsReports = fromBeginning && active?.info.decision.outcome === 'promoted'
  return {
    examples,
    holdout: holdout.length >= Math.min(policy.minHoldout, rows.length) ? holdout : [],
    cause,
    guard: guard && {
      rows: guard.rows,
      bestLoss: bestGuardLoss,
      newToActive: !active || guard.isNewTo(active.model, sawItsReports),
    },
    policy,
    now,
  }
}
