// Chooses what a challenger is fitted on and what it is judged on.

import { count, counted } from '../../../base/text/terminal.ts'
import type { Model } from '../../../ml/model/model.ts'
import type { Inspection } from '../../../schemas/records.ts'
import { compareRanks, type Window, type WindowEntry } from '../window/window.ts'

export interface Policy {
  minExamples: number
  /** Leaves out reports this much older than the newest ones. */
  windowAgeMs: number | undefined
  minHoldout: number
  maxHoldout: number
  /** How much higher a challenger's log loss may be than the active model's. */
  margin: number
  /** How much higher than the best so far it may be on the guard file. */
  guardMargin: number
}

export interface Labelled {
  record: Inspection
  label: 0 | 1
}

export interface Challenge {
  /** How many labelled records the window has. */
  windowSize: number
  /** What may be fitted on, oldest first. */
  entries: WindowEntry[]
  /** Part of `entries`, by index, that the challenger is judged on before it may learn from it. */
  holdout: (Labelled & { row: number })[]
}

/** `short`: the window cannot give a model at all. `early`: too few labels are new to judge one by. */
export interface NotYet {
  wait: 'short' | 'early'
  reason: string
}

/** Leaves out what is older than `ageMs`, going by the reports' dates and not by the clock. */
function recent(entries: WindowEntry[], ageMs: number | undefined): WindowEntry[] {
  if (ageMs === undefined || entries.length === 0) return entries
  const dated = entries.filter((entry) => entry.dated)
  const clock = dated.length > entries.length / 2 ? dated : entries
  // The newest few are passed over, so that a mistyped year cannot age everything else out.
  const strays = Math.min(clock.length - 1, 20, Math.ceil(clock.length / 100))
  const oldest = clock[clock.length - 1 - strays].time - ageMs
  return entries.filter((entry) => entry.time >= oldest)
}

function hasBothClasses(rows: readonly { label: 0 | 1 | null }[]): boolean {
  return rows.some(({ label }) => label !== rows[0].label)
}

function unseenBy(active: Model | undefined): (entry: WindowEntry) => boolean {
  return ({ hashHigh, hashLow }) => !active?.fittedOn.hasHash(hashHigh, hashLow)
}

/** `guarded` ids are never fitted on, or the guard file would flatter every challenger. */
export function planChallenge(
  window: Window,
  active: Model | undefined,
  policy: Policy,
  { classes, guarded }: { classes: readonly [string, string]; guarded?: ReadonlySet<string> | undefined },
): Challenge | NotYet {
  const labelled = recent(window.labelled(), policy.windowAgeMs)
  const entries = guarded ? labelled.filter(({ id }) => !guarded.has(id)) : labelled
  if (entries.length < policy.minExamples) {
    const aside =
      entries.length < labelled.length
        ? `, besides ${count(labelled.length - entries.length)} in the guard file`
        : ''
    const reason = `Waiting for ${counted(policy.minExamples, 'labelled report')}; ${count(entries.length)} so far${aside}.`
    return { wait: 'short', reason }
  }
  if (!hasBothClasses(entries)) {
    const only = classes[entries[0].label as 0 | 1]
    return {
      wait: 'short',
      reason: `Waiting for both classes; all ${count(entries.length)} labelled reports are of one class, ${only}.`,
    }
  }
  if (!active) return { windowSize: labelled.length, entries, holdout: [] }

  const isUnseen = unseenBy(active)
  // Twice the cap is as many as can matter.
  const unseen: number[] = []
  for (let row = entries.length - 1; row >= 0 && unseen.length < 2 * policy.maxHoldout; row--) {
    if (isUnseen(entries[row])) unseen.push(row)
  }
  const holdout = unseen
    .slice(0, Math.floor(unseen.length / 2))
    .reverse()
    .flatMap((row) => {
      const { record, label } = entries[row]
      return record ? [{ row, record, label: label as 0 | 1 }] : []
    })
  if (holdout.length >= policy.minHoldout && hasBothClasses(holdout))
    return { windowSize: labelled.length, entries, holdout }
  const wanted = `${count(2 * policy.minHoldout)} new labels, with both classes in their newer half`
  return { wait: 'early', reason: `Waiting for ${wanted}; ${count(unseen.length)} so far.` }
}

/**
 * Drops the columns of labelled reports that will not be held out, once there are many. The newest keep theirs
 * even if the active model has seen them, since a rollback can make them unseen again.
 */
export function dropText(window: Window, active: Model | undefined, { maxHoldout }: Policy): void {
  if (window.withColumns.size <= 3 * maxHoldout) return
  const entries = [...window.withColumns].sort(compareRanks)
  const kept = new Set([
    ...entries.slice(-maxHoldout),
    ...entries.filter(unseenBy(active)).slice(-maxHoldout),
  ])
  for (const entry of entries) {
    if (kept.has(entry)) continue
    entry.record = undefined
    window.withColumns.delete(entry)
  }
}
