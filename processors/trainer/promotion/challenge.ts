// Decides whether a challenger is called for, what it is fitted on, and what it is judged on.
import { listOf } from '../../../base/text/list.ts'
import { count, counted } from '../../../base/text/terminal.ts'
import type { Model } from '../../../ml/model/model.ts'
import type { Learner } from '../../../ml/training/learner.ts'
import type { VersionInfo } from '../../models/catalog.ts'
import { compareRanks, digestOf, type WindowEntry } from '../window/entry.ts'
import type { Window } from '../window/window.ts'
import { CLEARLY_A_CLASS, type Numbered, numbered } from './numbering.ts'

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

export interface Active {
  info: Pick<VersionInfo, 'version' | 'decision' | 'windowDigest'>
  model: Model
}

/** What may be fitted on, and how it is judged. */
export interface Challenge extends Numbered {
  /** The rows of `entries` that the challenger is judged on before it may learn from them. */
  holdout: number[]
  /** Why it is promoted, if there is no holdout to judge it on. */
  cause: string
}

/** The first three mean that the window cannot give a model at all. */
export interface Waiting {
  waitsFor: 'labels' | 'both classes' | 'each class' | 'new labels'
  reason: string
}

export interface Situation {
  learner: Learner
  policy: Policy
  hasGuard: boolean
  /** The classes that the stream has had, if those are not just the active model's. */
  classes?: readonly string[]
  /** No more labels will come, so even a few new ones are not left waiting. */
  final?: boolean
}

/** How many reports a model needs of each of two classes. Of more, it needs as many outside the commonest. */
export function leastOfEachClass({ minExamples }: Pick<Policy, 'minExamples'>): number {
  return Math.min(20, Math.ceil(minExamples / 10))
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

function seenBy(model: Model | undefined): (entry: WindowEntry) => boolean {
  return ({ hashHigh, hashLow }) => model?.fittedOn.hasHash(hashHigh, hashLow) ?? false
}

function countByClass({ labels, classes }: Numbered): number[] {
  const counts = classes.map(() => 0)
  for (const label of labels) counts[label]++
  return counts
}

function waitingFor(waitsFor: Waiting['waitsFor'], reason: string, { leftOut }: Numbered): Waiting {
  return { waitsFor, reason: leftOut ? `${reason} ${leftOut}` : reason }
}

function shortage(usable: Numbered, labelled: number, { policy, hasGuard }: Situation): Waiting | undefined {
  const { classes, leftOut } = usable
  const rows = usable.entries.length
  if (rows < policy.minExamples) {
    const wanted = counted(policy.minExamples, 'labelled report')
    const aged = rows < labelled && !leftOut ? ` within --window-age, of ${count(labelled)} in all` : ''
    const guarded = hasGuard ? ', not counting those in the guard file' : ''
    return waitingFor('labels', `Waiting for ${wanted}; ${count(rows)} so far${aged}${guarded}.`, usable)
  }
  const counts = countByClass(usable)
  const commonest = counts.indexOf(Math.max(...counts))
  const others = rows - counts[commonest]
  if (others >= leastOfEachClass(policy)) return undefined
  const hasTwo = classes.length === 2
  if (others === 0) {
    const all = `all ${count(rows)} labelled reports are of one class, ${classes[commonest]}`
    return waitingFor(
      'both classes',
      `Waiting for ${hasTwo ? 'both classes' : 'a second class'}; ${all}.`,
      usable,
    )
  }
  const which = hasTwo
    ? `each class; ${classes[1 - commonest]} has`
    : `classes other than ${classes[commonest]}; there are`
  const wanted = counted(leastOfEachClass(policy), 'labelled report')
  return waitingFor('each class', `Waiting for ${wanted} of ${which} ${count(others)} so far.`, usable)
}

/** Whether any report that the active model was fitted on has since been corrected, withdrawn or replaced. */
function hasChanged(window: Window, { info, model }: Active): boolean {
  const seen = window.withReserve().filter(seenBy(model))
  if (info.windowDigest !== undefined) return digestOf(seen) !== info.windowDigest
  // It was published by hand, or by a trainer that kept no digest.
  if (info.decision.outcome === 'promoted' && seen.length !== model.fittedOn.size) return true
  const corrections = [...window.corrections].map(([id, { timestamp }]) => ({ id, timestamp }))
  return [...window.outcomes(), ...corrections].some(
    ({ id, timestamp }) => timestamp > info.decision.at && model.fittedOn.has(id),
  )
}

/** What calls for a challenger even though too few labels are new to judge one on. */
function causeOf(
  window: Window,
  usable: Numbered,
  unseen: number,
  active: Active,
  situation: Situation,
): string | undefined {
  const { version, windowDigest } = active.info
  if (!situation.learner.isRecipeOf(active.model)) return `Version ${version} was fitted by another recipe.`
  if (hasChanged(window, active))
    return `Reports that version ${version} was fitted on have been corrected or withdrawn.`
  const counts = countByClass(usable)
  const had = active.model.dataset.classes.length
  const fresh = usable.classes.filter((_, label) => label >= had && counts[label] >= CLEARLY_A_CLASS)
  if (fresh.length > 0) return `Version ${version} does not have ${listOf(fresh, 'or')}.`
  if (unseen === 0 && windowDigest !== undefined && digestOf(usable.entries) !== windowDigest)
    return `The window is shorter than that of version ${version}.`
  return unseen > 0 && situation.final
    ? `The input has ended with ${counted(unseen, 'new label')}.`
    : undefined
}

/** Of `unseen` rows, newest first. A class keeps half of its rows, or the challenger could not learn it. */
function newerHalf(unseen: readonly number[], usable: Numbered): number[] {
  const room = countByClass(usable).map((rows) => Math.min(rows - 1, Math.ceil(rows / 2)))
  return unseen
    .filter((row) => room[usable.labels[row]]-- > 0)
    .slice(0, Math.floor(unseen.length / 2))
    .reverse()
}

export function planChallenge(
  window: Window,
  active: Active | undefined,
  situation: Situation,
): Challenge | Waiting {
  const { minHoldout, maxHoldout, windowAgeMs } = situation.policy
  const labelled = window.labelled()
  const known = situation.classes ?? active?.model.dataset.classes ?? []
  const usable = numbered(recent(labelled, windowAgeMs), situation.learner.dataset, known)
  const { entries } = usable
  const waiting = shortage(usable, labelled.length, situation)
  if (waiting) return waiting
  if (!active) return { ...usable, holdout: [], cause: 'The first model, fitted on the whole window.' }

  const isSeen = seenBy(active.model)
  // Twice the cap is as many as can matter.
  const unseen: number[] = []
  for (let row = entries.length - 1; row >= 0 && unseen.length < 2 * maxHoldout; row--) {
    if (!isSeen(entries[row])) unseen.push(row)
  }
  if (unseen.length >= 2 * minHoldout) {
    const holdout = newerHalf(unseen, usable)
    return { ...usable, holdout, cause: 'The reports to judge it on are gone from the topic.' }
  }
  const cause = causeOf(window, usable, unseen.length, active, situation)
  if (cause)
    return { ...usable, holdout: [], cause: `${cause} Too few labels are new to compare the two on.` }
  return waitingFor('new labels', waitingForNewLabels(situation.policy, unseen.length), usable)
}

export function waitingForNewLabels({ minHoldout }: Policy, soFar: number): string {
  return `Waiting for ${count(2 * minHoldout)} new labels, or for a correction; ${count(soFar)} so far.`
}

/**
 * Drops the text of labelled reports that are unlikely to be held out, once there are many. Any that is held out
 * all the same is read from its topic again.
 */
export function dropText(window: Window, active: Model | undefined, { maxHoldout }: Policy): void {
  if (window.withText.size <= 3 * maxHoldout) return
  const isSeen = seenBy(active)
  const unseen = [...window.withText].filter((entry) => !isSeen(entry))
  const kept = new Set(unseen.sort(compareRanks).slice(-maxHoldout))
  for (const entry of window.withText) {
    if (kept.has(entry)) continue
    entry.record = undefined
    window.withText.delete(entry)
  }
}
