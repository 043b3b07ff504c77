import {
  type Case,
  casesOf,
  disagreements,
  inScoringOrder,
  type LabelOf,
} from '../../processors/monitor/judgement.ts'
import { type Assessment, assess } from '../../processors/monitor/monitor.ts'
import { compareStamps } from '../../processors/runtime/stamp.ts'
import { Dataset, type DatasetSpec } from '../../schemas/dataset/dataset.ts'
import type { Outcome, Prediction } from '../../schemas/records.ts'
import type { ReviewItem, Stats } from '../api/responses.ts'
import type { TailRecord } from './tail.ts'

/** The predictions and outcomes in view, and the data set that says what their results mean. */
export interface Evidence {
  predictions: Prediction[]
  outcomes: TailRecord<Outcome>[]
  dataset: DatasetSpec | undefined
}

/** All that follows from it. */
export interface Analysis {
  assessment: Assessment
  review: ReviewItem[]
  inView: Stats['inView']
  reviewCounts: Stats['review']
}

type Results = string | null

/** Each id's latest outcome, and for ids that have several, the earliest. */
function outcomesById(outcomes: TailRecord<Outcome>[]): Record<'latest' | 'earliest', Map<string, Results>> {
  const latest = new Map<string, Results>()
  const earliest = new Map<string, Results>()
  for (const { value } of outcomes.sort(compareStamps)) {
    const before = latest.get(value.id)
    if (before !== undefined && !earliest.has(value.id)) earliest.set(value.id, before)
    latest.set(value.id, value.results)
  }
  return { latest, earliest }
}

/**
 * The disagreements, along with those that a correction has settled. A report's first label is the recorded
 * one, whether it came with the report or after it; any outcome beyond that confirms or corrects it.
 */
function reviewOf(
  cases: readonly Case[],
  earliest: ReadonlyMap<string, Results>,
  labelOf: LabelOf,
  classes: readonly string[],
): ReviewItem[] {
  const disputed = new Map<Case, ReviewItem>()
  for (const each of cases) {
    const { first, results, fromOutcome } = each
    const label = labelOf(results)
    const own = fromOutcome && labelOf(first.results) !== null
    const earlier = own ? first.results : earliest.get(first.id)
    const recorded = earlier === undefined ? results : earlier
    const against = [labelOf(recorded), label].find((each) => each !== null && each !== first.prediction)
    if (against === undefined || against === null) continue
    const status = earlier === undefined ? 'open' : labelOf(earlier) === label ? 'confirmed' : 'corrected'
    const className = classes[first.prediction] ?? null
    disputed.set(
      { ...each, label: against },
      { ...first, results, label, className, recorded, disputed: against, status },
    )
  }
  return disagreements([...disputed.keys()]).map((each) => disputed.get(each) as ReviewItem)
}

/** It reorders the lists that it is given. */
export function analyse({ predictions, outcomes, dataset: spec }: Evidence): Analysis {
  const dataset = spec && new Dataset(spec)
  const labelOf: LabelOf = (results) => dataset?.labelOf(results) ?? null
  const { latest, earliest } = outcomesById(outcomes)
  const judgedLabelOf: LabelOf = (results) => dataset?.judgedLabelOf(results) ?? null
  const cases = casesOf(predictions.sort(inScoringOrder), latest, judgedLabelOf)
  const classes = dataset?.classes ?? Dataset.chicago.classes
  const review = reviewOf(cases, earliest, labelOf, classes)
  const reviewCounts = { open: 0, confirmed: 0, corrected: 0 }
  for (const { status } of review) reviewCounts[status]++
  const labelled = cases.reduce((sum, { label }) => sum + (label === null ? 0 : 1), 0)
  const inView = { predictions: predictions.length, outOfSample: cases.length, labelled }
  return { assessment: assess(cases, classes.length), review, inView, reviewCounts }
}
