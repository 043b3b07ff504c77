// The results that a report has had from its source, as against a reviewer's decisions.
import type { OutcomeOrigin } from '../../schemas/codec/outcome-origin.ts'
import type { LabelOf } from '../monitor/judgement.ts'

export interface SourceResult {
  /** The timestamp of its record. */
  at: number
  results: string | null
  /** An `answer` is an outcome that somebody sent about this one report, so that the same class again confirms it. */
  via: 'report' | 'outcome' | 'answer'
}

export interface Standing {
  /** A report's first label, whether it came with the report or after it. */
  recorded: string | null
  /** The result that stands now. */
  results: string | null
  status: 'open' | 'confirmed' | 'corrected'
}

const MOST_KEPT = 20

export function viaOf(origin: OutcomeOrigin | undefined): SourceResult['via'] {
  return origin === 'source' ? 'outcome' : 'answer'
}

const isReport = ({ via }: SourceResult): boolean => via === 'report'

/** Two accounts of one report's results as one, oldest first. Of results with one timestamp, `newer` has the order. */
export function mergedResults(
  older: readonly SourceResult[],
  newer: readonly SourceResult[],
): SourceResult[] {
  const isInNewer = (one: SourceResult): boolean =>
    newer.some((other) => other.at === one.at && isReport(other) === isReport(one))
  return [...older.filter((each) => !isInNewer(each)), ...newer].sort((a, b) => a.at - b.at)
}

/** Without those that only say again what the same kind of record said before, and with no more than the ends. */
export function withoutRepeats(all: readonly SourceResult[]): SourceResult[] {
  const kept: SourceResult[] = []
  for (const each of all) {
    const before = kept.findLast((other) => isReport(other) === isReport(each))
    if (before?.results !== each.results || each.via === 'answer') kept.push(each)
  }
  const needed = [kept.findLast(isReport), kept.findLast((each) => !isReport(each))]
  return kept.filter((each, i) => i < 2 || i >= kept.length - MOST_KEPT || needed.includes(each))
}

/** An outcome beats a report's own result. Beyond the first label, another class corrects and an answer confirms. */
export function standingOf(all: readonly SourceResult[], labelOf: LabelOf): Standing {
  const own = all.findLast(isReport)
  const outcomes = all.filter((each) => !isReport(each))
  const ownCounts = own && (outcomes.length === 0 || labelOf(own.results) !== null)
  const [first, ...later] = ownCounts ? [own, ...outcomes] : outcomes
  const recorded = first?.results ?? null
  const { results } = later.at(-1) ?? { results: recorded }
  if (labelOf(recorded) !== labelOf(results)) return { recorded, results, status: 'corrected' }
  return { recorded, results, status: later.some(({ via }) => via === 'answer') ? 'confirmed' : 'open' }
}

/** The recorded class that differs from the prediction, if either does. */
export function disputedIn(
  { recorded, results }: Standing,
  prediction: number,
  labelOf: LabelOf,
): number | undefined {
  return [labelOf(recorded), labelOf(results)].find(
    (label): label is number => label !== null && label !== prediction,
  )
}
