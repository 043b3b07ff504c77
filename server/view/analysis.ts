import {
  type Case,
  casesOf,
  disagreements,
  inScoringOrder,
  type LabelOf,
} from '../../processors/monitor/judgement.ts'
import { type Assessment, assess } from '../../processors/monitor/monitor.ts'
import { compareStamps } from '../../processors/stamp.ts'
import type { Outcome, Prediction } from '../../schemas/records.ts'
import type { ReviewItem, Stats } from '../api/responses.ts'
import type { Entry } from './tail.ts'

/** All that follows from the predictions and outcomes in view. */
export interface Analysis {
  assessment: Assessment
  review: ReviewItem[]
  inView: Stats['inView']
  reviewCounts: Stats['review']
}

type Results = string | null

/** Each id's latest outcome, and for ids that have several, the earliest. */
function outcomesById(outcomes: Entry<Outcome>[]): Record<'latest' | 'earliest', Map<string, Results>> {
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
): ReviewItem[] {
  const disputed = new Map<Case, ReviewItem>()
  for (const each of cases) {
    const { first, results, label, fromOutcome } = each
    const own = fromOutcome && labelOf(first.results) !== null
    const earlier = own ? first.results : earliest.get(first.id)
    const recorded = earlier === undefined ? results : earlier
    const against = first.prediction === 0 ? 1 : 0
    if (label !== against && (earlier === undefined || labelOf(earlier) !== against)) continue
    const status = earlier === undefined ? 'open' : labelOf(earlier) === label ? 'confirmed' : 'corrected'
    disputed.set({ ...each, label: against }, { ...first, results, label, recorded, status })
  }
  return disagreements([...disputed.keys()]).map((each) => disputed.get(each) as ReviewItem)
}

/** Pauses between its steps, so that a caller who shares a thread with the scorer can let it in. */
export function* analyse(
  entries: Entry<Prediction>[],
  outcomes: Entry<Outcome>[],
  labelOf: LabelOf,
): Generator<void, Analysis> {
  const predictions = entries.map(({ value }) => value).sort(inScoringOrder)
  yield
  const { latest, earliest } = outcomesById(outcomes)
  yield
  const cases = casesOf(predictions, latest, labelOf)
  yield
  const review = reviewOf(cases, earliest, labelOf)
  const reviewCounts = { open: 0, confirmed: 0, corrected: 0 }
  for (const { status } of review) reviewCounts[status]++
  const labelled = cases.reduce((sum, { label }) => sum + (label === null ? 0 : 1), 0)
  const inView = { predictions: predictions.length, outOfSample: cases.length, labelled }
  yield
  return { assessment: assess(cases), review, inView, reviewCounts }
}

const LEAST_REST_MS = 500
/** However often it is asked for, analysis takes no more than about a twentieth of the thread. */
const REST_PER_WORK = 20
const MOST_REST_MS = 5000

/** Analyses only when asked, and only if something has changed. */
export class AnalysisCache {
  readonly #begin: () => Generator<void, Analysis>
  #revision = 0
  #last: { analysis: Analysis; revision: number; goodUntil: number } | undefined
  #running: Promise<Analysis> | undefined

  constructor(begin: () => Generator<void, Analysis>) {
    this.#begin = begin
  }

  invalidate(): void {
    this.#revision++
  }

  /** Up to date, at the price of blocking. */
  exact(): Analysis {
    if (this.#last?.revision === this.#revision) return this.#last.analysis
    const steps = this.#timed()
    for (;;) {
      const { done, value } = steps.next()
      if (done) return value
    }
  }

  /** The last analysis, unless it is both out of date and due again. */
  get fresh(): Analysis | undefined {
    const last = this.#last
    return last && (last.revision === this.#revision || performance.now() < last.goodUntil)
      ? last.analysis
      : undefined
  }

  /** Perhaps a moment old, and worked out in steps. */
  async recent(): Promise<Analysis> {
    const { fresh } = this
    if (fresh) return fresh
    this.#running ??= this.#inSteps().finally(() => {
      this.#running = undefined
    })
    return this.#running
  }

  async #inSteps(): Promise<Analysis> {
    for (const steps = this.#timed(); ; await new Promise((resume) => setTimeout(resume))) {
      const { done, value } = steps.next()
      if (done) return value
    }
  }

  *#timed(): Generator<void, Analysis> {
    const revision = this.#revision
    const steps = this.#begin()
    for (let workMs = 0; ; yield) {
      const began = performance.now()
      const { done, value: analysis } = steps.next()
      workMs += performance.now() - began
      if (!done) continue
      const restMs = Math.min(MOST_REST_MS, Math.max(LEAST_REST_MS, REST_PER_WORK * workMs))
      this.#last = { analysis, revision, goodUntil: performance.now() + restMs }
      return analysis
    }
  }
}
