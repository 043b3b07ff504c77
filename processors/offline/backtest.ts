import { StreamscoreError } from '../../base/errors.ts'
import type { Model } from '../../ml/model/model.ts'
import { type Judgement, judge as judgeRow, type Measures, measure } from '../../ml/quality/measures.ts'
import { decoded } from '../../schemas/codec/encoded-inspection.ts'
import type { Inspection, Outcome, Prediction } from '../../schemas/records.ts'
import type { Decision } from '../models/catalog.ts'
import { casesOf } from '../monitor/judgement.ts'
import { type Drift, driftOf, firing, RECENT, REFERENCE } from '../monitor/monitor.ts'
import type { Learning } from '../trainer/options.ts'
import { type Active, dropText, planChallenge } from '../trainer/promotion/challenge.ts'
import { judge } from '../trainer/promotion/gate.ts'
import { prepareTrial } from '../trainer/promotion/trial.ts'
import { digestOf } from '../trainer/window/entry.ts'
import { Window } from '../trainer/window/window.ts'
import type { Dated } from './date-order.ts'

/** The monitor is consulted after this many predictions. */
const LOOK_EVERY = 50
/** Enough for the monitor's two stretches, with room for reports that have no label or no text. */
const MONITORED = 2 * (RECENT + REFERENCE)

export interface BacktestOptions extends Learning {
  labelDelayMs: number
  refitIntervalMs: number
}

export interface BacktestResult {
  reports: number
  /** Reports from before the first model. The live stream would score them in-sample, so they are not judged. */
  beforeFirstModel: number
  /** The same reports, as scored by the model active at the time and by the first model alone. */
  refitting: Measures
  frozen: Measures
  /** Both again over the latest RECENT labelled reports, as the history unfolds. */
  timeline: { date: string; reports: number; version: number; refitting: Measures; frozen: Measures }[]
  decisions: (Decision & { date: string; version: number | null })[]
  /** Each time that a drift signal began to fire. */
  drift: { date: string; reports: number; signal: keyof Drift; value: number | null }[]
}

const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10)

/** The live loop with its topics and its clock taken away: the same window, gate and monitor. */
class Simulation {
  readonly #options: BacktestOptions
  readonly #window: Window
  readonly #result = { reports: 0, beforeFirstModel: 0, timeline: [], decisions: [], drift: [] } as Omit<
    BacktestResult,
    'refitting' | 'frozen'
  >
  readonly #judged = { refitting: [] as Judgement[], frozen: [] as Judgement[] }
  #late: { dueAt: number; outcome: Outcome }[] = []
  #predictions: Prediction[] = []
  readonly #outcomes = new Map<string, string | null>()
  #firing: (keyof Drift)[] = []
  #active: Active | undefined
  #first: Model | undefined
  #bestGuardLoss: number | undefined
  #tried = { at: Number.NEGATIVE_INFINITY, revision: 0, reason: 'There are no labelled reports with a date.' }
  #offset = 0
  #now = Number.NEGATIVE_INFINITY

  constructor(options: BacktestOptions) {
    this.#options = options
    this.#window = new Window(options.learner, options.limits, { leavesOut: options.guard?.holds })
  }

  async take({ time, record }: Dated): Promise<void> {
    const { learner, policy, labelDelayMs } = this.#options
    // A day's labels never reach a model that scores that same day, even with no delay.
    if (time > this.#now) await this.#advance(time)
    this.#result.reports++
    if (this.#active) this.#score(record, this.#active)
    else this.#result.beforeFirstModel++
    this.#window.addReport(learner.dataset.withoutLabel(record), {
      topic: 'reports',
      timestamp: time,
      partition: 0,
      offset: this.#offset++,
    })
    dropText(this.#window, this.#active?.model, policy)
    if (record.results !== null)
      this.#late.push({ dueAt: time + labelDelayMs, outcome: { id: record.id, results: record.results } })
  }

  finish(): BacktestResult {
    if (!this.#active)
      throw new StreamscoreError(
        'too-few-labels',
        `The history ends before a first model. ${this.#tried.reason}`,
      )
    this.#look()
    return {
      ...this.#result,
      refitting: this.#measure(this.#judged.refitting),
      frozen: this.#measure(this.#judged.frozen),
    }
  }

  async #advance(time: number): Promise<void> {
    this.#now = time
    const due = this.#late.findIndex(({ dueAt }) => dueAt > time)
    for (const { dueAt, outcome } of this.#late.splice(0, due < 0 ? this.#late.length : due)) {
      this.#window.addOutcome(outcome, {
        topic: 'outcomes',
        timestamp: dueAt,
        partition: 0,
        offset: this.#offset++,
      })
      this.#outcomes.set(outcome.id, outcome.results)
    }
    const isDue = !this.#active || time - this.#tried.at >= this.#options.refitIntervalMs
    if (isDue && this.#window.revision !== this.#tried.revision) await this.#refit()
  }

  async #refit(): Promise<void> {
    const { learner, policy, guard } = this.#options
    const active = this.#active
    const plan = planChallenge(this.#window, active, { learner, policy, hasGuard: guard !== undefined })
    const reason = 'waitsFor' in plan ? plan.reason : ''
    this.#tried = { at: this.#now, revision: this.#window.revision, reason }
    if ('waitsFor' in plan) return
    const trial = await prepareTrial(this.#window, plan, this.#options, {
      active,
      bestGuardLoss: this.#bestGuardLoss,
      fromBeginning: true,
      now: this.#now,
      // Reports come in date order and nothing arrives during a fit, so those to hold out still have their text.
      reportsOf: async (entries) => entries.map(({ record }) => record && decoded(record)),
    })
    const { decision, model } = judge(learner, active && { ...active.info, model: active.model }, trial)
    this.#bestGuardLoss = decision.guard?.bestLoss ?? this.#bestGuardLoss
    const version = (active?.info.version ?? 0) + 1
    if (model) this.#active = { info: { version, decision, windowDigest: digestOf(plan.entries) }, model }
    this.#first ??= model
    this.#result.decisions.push({ date: dayOf(this.#now), version: model ? version : null, ...decision })
  }

  #score(record: Inspection, { info: { version }, model }: Active): void {
    const { id, name, date } = record
    const { prediction, probability } = model.score(record)
    const unseenShare = model.lastUnseenShare
    const first = this.#first as Model
    const inSample = model.fittedOn.has(id) || first.fittedOn.has(id)
    const place = { partition: 0, offset: this.#offset, scoredAt: this.#now, producedAt: this.#now }
    this.#predictions.push({
      id,
      name,
      date,
      results: null,
      prediction,
      probability,
      modelVersion: version,
      inSample,
      unseenShare,
      ...place,
    })

    const label = model.dataset.judgedLabelOf(record.results)
    if (label !== null && !inSample) {
      this.#judged.refitting.push(judgeRow(label, { prediction, probability }))
      this.#judged.frozen.push(judgeRow(label, first.score(record)))
    }
    if (this.#result.reports % LOOK_EVERY === 0) this.#look()
  }

  #measure(rows: readonly Judgement[]): Measures {
    return measure(rows, (this.#active as Active).model.dataset.classes.length)
  }

  /** Asks the monitor, which knows only the labels that have arrived by now. */
  #look(): void {
    const { reports, timeline } = this.#result
    for (const { id } of this.#predictions.splice(0, this.#predictions.length - MONITORED))
      this.#outcomes.delete(id)
    const { dataset } = (this.#active as Active).model
    const drift = driftOf(
      casesOf(this.#predictions, this.#outcomes, (results) => dataset.judgedLabelOf(results)),
    )
    const date = dayOf(this.#now)
    for (const signal of firing(drift)) {
      if (!this.#firing.includes(signal))
        this.#result.drift.push({ date, reports, signal, value: drift[signal].value })
    }
    this.#firing = firing(drift)

    const [refitting, frozen] = [this.#judged.refitting, this.#judged.frozen].map((rows) =>
      this.#measure(rows.slice(-RECENT)),
    )
    if (refitting.rows >= LOOK_EVERY && timeline.at(-1)?.reports !== reports) {
      timeline.push({ date, reports, version: this.#active?.info.version ?? 0, refitting, frozen })
    }
  }
}

/** Replays `history`, which is in date order. The result depends on nothing else. */
export async function backtest(
  history: AsyncIterable<Dated> | Iterable<Dated>,
  options: BacktestOptions,
): Promise<BacktestResult> {
  const simulation = new Simulation(options)
  for await (const dated of history) await simulation.take(dated)
  return simulation.finish()
}
