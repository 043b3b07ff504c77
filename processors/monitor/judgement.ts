import { type Judgement, judge } from '../../ml/quality/measures.ts'
import type { Prediction } from '../../schemas/records.ts'

/** The first prediction made for an id, with the label that the id has now. */
export interface Case {
  first: Prediction
  /** The result as last recorded, by the report or by an outcome. */
  results: string | null
  label: number | null
}

export type LabelOf = (results: string | null) => number | null

export function inScoringOrder(a: Prediction, b: Prediction): number {
  return a.scoredAt - b.scoredAt || a.partition - b.partition || a.offset - b.offset
}

/**
 * Joins predictions, in scoring order, to their labels. An id counts once, by its first prediction, and not at
 * all if that one was in-sample. `outcomes` has each id's latest outcome, which beats a report's own result.
 */
export function casesOf(
  predictions: readonly Prediction[],
  outcomes: ReadonlyMap<string, string | null>,
  labelOf: LabelOf,
): Case[] {
  const cases = new Map<string, Case>()
  for (const prediction of predictions) {
    const outcome = outcomes.get(prediction.id)
    const results = outcome === undefined ? prediction.results : outcome
    const first = cases.get(prediction.id)?.first ?? prediction
    cases.set(prediction.id, { first, results, label: labelOf(results) })
  }
  return [...cases.values()].filter(({ first }) => !first.inSample)
}

export function judged(cases: readonly Case[]): Judgement[] {
  return cases.flatMap(({ first, label }) => (label === null ? [] : judge(label, first)))
}
