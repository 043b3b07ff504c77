// The trials of the review desk's quality, which the benchmark and the tests share.
import { createHash } from 'node:crypto'
import { defaultInputOptions, openInput } from '../../cli/options/input.ts'
import type { Model } from '../../ml/model/model.ts'
import { reasonsFor } from '../../ml/model/parts.ts'
import { presetRecipe } from '../../ml/pipeline/recipe.ts'
import { Learner } from '../../ml/training/learner.ts'
import type { Inspection } from '../../schemas/records.ts'

export const FLIPS = 150

export async function labelledIn(files: readonly string[]): Promise<Inspection[]> {
  const learner = new Learner(presetRecipe('default'))
  const records: Inspection[] = []
  for await (const batch of openInput(files, defaultInputOptions(), learner).batches()) records.push(...batch)
  return records.filter(({ results }) => learner.dataset.labelOf(results) !== null)
}

export function opposite(record: Inspection): Inspection {
  return { ...record, results: record.results === 'Fail' ? 'Pass' : 'Fail' }
}

/** Gives some reports the other result, at random among those with text. */
export function withFlips(
  labelled: readonly Inspection[],
  seed: number,
): { records: Inspection[]; flipped: Set<string> } {
  const lots = labelled
    .filter(({ violations }) => violations.trim() !== '')
    .map(({ id }) => ({ id, lot: createHash('sha256').update(`${seed} ${id}`).digest().readUInt32BE() }))
    .sort((a, b) => a.lot - b.lot)
  const flipped = new Set(lots.slice(0, FLIPS).map(({ id }) => id))
  const records = labelled.map((record) => (flipped.has(record.id) ? opposite(record) : record))
  return { records, flipped }
}

interface Tally {
  reports: number
  /** In how many a priority violation came first, and in how many it would have by chance. */
  first: number
  byChance: number
}

/**
 * Of failed reports that have both violations that say "priority" and others: `all` of them with their parts ranked
 * towards Fail, and those `predicted` to fail, which is when an explanation ranks them so.
 */
export function priorityFirst(
  records: readonly Inspection[],
  modelFor: (record: Inspection) => Model,
): Record<'all' | 'predicted', Tally> {
  const [all, predicted] = [0, 1].map((): Tally => ({ reports: 0, first: 0, byChance: 0 }))
  for (const record of records.filter(({ results }) => results === 'Fail')) {
    const model = modelFor(record)
    const readsAsFail = model.score(record).prediction === 0
    const arePriority = reasonsFor(model, record).parts.map(({ text }) => /priority/i.test(text))
    if (new Set(arePriority).size < 2) continue
    for (const tally of readsAsFail ? [all, predicted] : [all]) {
      tally.reports++
      tally.first += Number(arePriority.at(readsAsFail ? 0 : -1))
      tally.byChance += arePriority.filter(Boolean).length / arePriority.length
    }
  }
  return { all, predicted }
}
