import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { counter, histogram } from '../../base/telemetry/instruments.ts'
import { inSpan } from '../../base/telemetry/spans.ts'
import { counted } from '../../base/text/terminal.ts'
import { orAbandon, sleep } from '../../base/waiting.ts'
import { ActiveModel } from '../models/active-model.ts'
import { type Catalog, streamClasses, withRejection } from '../models/catalog.ts'
import { type Classes, checkClasses, classesOf } from '../models/class-order.ts'
import { addition, changeModels } from '../models/model-changes.ts'
import type { ModelStore } from '../models/model-store.ts'
import { Auditor } from '../review/auditor.ts'
import { Decisions } from '../review/decisions.ts'
import { type RoleContext, together } from '../runtime/role.ts'
import type { TrainerOptions } from './options.ts'
import {
  type Challenge,
  dropText,
  planChallenge,
  type Waiting,
  waitingForNewLabels,
} from './promotion/challenge.ts'
import type { FitResult } from './promotion/fit-job.ts'
import { fitInThread } from './promotion/fit-thread.ts'
import { prepareTrial } from './promotion/trial.ts'
import { TrainerJournal } from './trainer-journal.ts'
import { correctionsOf } from './window/corrections.ts'
import { digestOf } from './window/entry.ts'
import type { Window } from './window/window.ts'
import { WindowFeed } from './window/window-feed.ts'

/** How soon new labels are looked at while there is no model at all. */
const FIRST_MODEL_MS = 250
/** How long a shutdown waits for a write to the models topic, which is safe to leave half done. */
const FINISH_MS = 5000

/** What came of one look at the window. */
export interface Attempt {
  status: 'promoted' | 'rejected' | 'held' | 'overtaken' | Waiting['waitsFor']
  reason: string
}

/** Whether the window cannot give a model at all. */
export function isShortage({ status }: Attempt): boolean {
  return status === 'labels' || status === 'both classes' || status === 'each class'
}

/** The `train` role: keeps the window, and challenges the active model with it. */
export class Trainer {
  /** This trainer's decisions since it started. */
  readonly decisions = { promoted: 0, rejected: 0 }
  readonly #context: RoleContext
  readonly #store: ModelStore
  readonly #options: TrainerOptions
  readonly #journal: TrainerJournal
  readonly #feed: WindowFeed
  readonly #active: ActiveModel
  readonly #reviewed: Decisions
  readonly #auditor: Auditor
  readonly #decisions = counter('streamscore.decisions')
  readonly #fitTime = histogram('streamscore.fit_seconds')
  /** The last attempt, and the state that it was made in. Nothing is tried again until that changes. */
  #last: { window: Window; state: string; attempt: Attempt } | undefined
  #turn: Promise<unknown> = Promise.resolve()

  /** `store` has been refreshed, so that it has the last checkpoint. */
  constructor(context: RoleContext, store: ModelStore, options: TrainerOptions) {
    this.#context = context
    this.#store = store
    this.#options = options
    const { learner, limits, guard } = options
    checkClasses(store.catalog.versions, classesOf(learner.dataset), 'trainer')
    this.#journal = new TrainerJournal(context, options)
    const checkpoint = this.#journal.checkpointIn(store.trainer)
    this.#feed = new WindowFeed(context, {
      learner,
      limits,
      checkpoint,
      sample: options.sample,
      maxHoldout: options.policy.maxHoldout,
      leavesOut: guard?.holds,
    })
    this.#active = new ActiveModel(context, store)
    this.#reviewed = new Decisions(context)
    this.#auditor = new Auditor(context, this.#feed, options)
    for (const outcome of ['promoted', 'rejected']) this.#decisions.add(0, { outcome })
  }

  get window(): Window {
    return this.#feed.window
  }

  run(signal: AbortSignal): Promise<void> {
    const tidy = (window: Window): void => dropText(window, this.#active.current?.model, this.#options.policy)
    return together(signal, [
      (stop) => this.#active.follow(stop),
      (stop) =>
        this.#context.health
          .persist(stop, () => this.#active.update())
          .then(() => this.#feed.run(stop, tidy)),
      (stop) => this.#refitRegularly(stop),
      (stop) => this.#journal.shareTroubles(stop),
    ])
  }

  /**
   * While `run` runs: catches up with the topics, and tries for a new model. Gives nothing if `signal` aborts, or
   * if it is no longer `wanted` when its turn comes.
   */
  refit(
    signal: AbortSignal,
    { wanted = () => true, final = false }: { wanted?: () => boolean; final?: boolean } = {},
  ): Promise<Attempt | undefined> {
    return this.#inTurn(signal, wanted, () => this.#attemptIfChanged(final, signal))
  }

  /** While `run` runs: audits the window, if there is a model and an audit is due. A `final` one is always due. */
  audit(signal: AbortSignal, { final = false } = {}): Promise<void> {
    const wanted = (): boolean => this.#store.catalog.active !== null && this.#auditor.isDue(final)
    return this.#inTurn(signal, wanted, () => {
      const { catalog } = this.#store
      const published = { modelVersion: catalog.active as number, classes: streamClasses(catalog) }
      return this.#auditor.audit(published, signal)
    })
  }

  /** Does `work` once all earlier work is done, and the window has all that the topics hold. */
  #inTurn<T>(signal: AbortSignal, wanted: () => boolean, work: () => Promise<T>): Promise<T | undefined> {
    const done = this.#turn.then(() =>
      this.#context.health.persist(signal, async () => {
        for (;;) {
          const window = await this.#feed.caughtUp(signal)
          if (signal.aborted || !wanted()) return undefined
          await Promise.all([this.#store.refresh(), this.#reviewed.refresh()])
          await this.#active.update()
          window.correct(correctionsOf(this.#reviewed.corrections(), this.#options.learner.dataset))
          // If reading has started over meanwhile, the new window is only part full.
          if (window === this.window) return work()
        }
      }),
    )
    this.#turn = done.catch(() => {})
    return orAbandon(done, signal, FINISH_MS)
  }

  async #refitRegularly(signal: AbortSignal): Promise<void> {
    const lacksModel = (): boolean => this.#store.catalog.active === null
    for (let dueAt = 0; !signal.aborted; ) {
      const { revision } = this.window
      const attempt = await this.refit(signal, { wanted: () => performance.now() >= dueAt || lacksModel() })
      dueAt = performance.now() + this.#options.refitIntervalMs()
      if (attempt && !isShortage(attempt) && this.#auditor.isDue(false)) await this.audit(signal)
      // The first model does not wait for the interval, only for enough labels.
      const eager = (): boolean => attempt !== undefined && isShortage(attempt) && lacksModel()
      do await sleep(eager() ? FIRST_MODEL_MS : Math.max(10, dueAt - performance.now()), signal)
      while (!signal.aborted && performance.now() < dueAt && !(eager() && this.window.revision !== revision))
    }
  }

  async #attemptIfChanged(final: boolean, signal: AbortSignal): Promise<Attempt | undefined> {
    const { window } = this
    const { revision } = window
    const stateOf = ({ active, held }: Catalog): string => `${revision}/${active}/${held}`
    const before = stateOf(this.#store.catalog)
    let last = this.#last
    if (last?.window !== window || last.state !== before || (final && last.attempt.status === 'new labels')) {
      const attempt = await this.#attempt(final, signal)
      if (!attempt) return undefined
      const news = /promoted|rejected/.test(attempt.status) || attempt.status !== last?.attempt.status
      const outcome = isShortage(attempt) ? 'short' : attempt.status.replace('new labels', 'early')
      this.#context.log[news ? 'info' : 'debug']({ outcome }, attempt.reason)
      last = { window, state: attempt.status === 'promoted' ? stateOf(this.#store.catalog) : before, attempt }
      this.#last = last
    }
    await this.#journal.save(this.#feed, last.attempt.reason)
    return last.attempt
  }

  async #attempt(final: boolean, signal: AbortSignal): Promise<Attempt | undefined> {
    const { learner, policy, guard } = this.#options
    const { catalog } = this.#store
    if (catalog.held)
      return { status: 'held', reason: `Version ${catalog.active} is held until "models resume".` }
    const { missingColumn } = this.#feed.reader
    if (missingColumn) return { status: 'labels', reason: missingColumn }
    const plan = planChallenge(this.window, this.#active.current, {
      learner,
      policy,
      hasGuard: !!guard,
      classes: streamClasses(catalog),
      final,
    })
    if ('waitsFor' in plan) return { status: plan.waitsFor, reason: plan.reason }

    if (plan.leftOut) this.#context.log.warn(plan.leftOut)
    const startedAt = performance.now()
    const fittedOn = {
      ...classesOf(learner.dataset, plan.classes),
      examples: plan.entries.length,
      windowDigest: digestOf(plan.entries),
    }
    const attributes = {
      'streamscore.examples': fittedOn.examples,
      'streamscore.preset': learner.recipe.preset,
    }
    const result = await inSpan('fit', 'internal', attributes, () => this.#fit(plan, catalog, signal))
    if (!result) return undefined
    this.#fitTime.record((performance.now() - startedAt) / 1000)
    return this.#record(result, fittedOn, catalog)
  }

  async #fit(plan: Challenge, catalog: Catalog, signal: AbortSignal): Promise<FitResult | undefined> {
    const { learner, guard, besideScorer = false, fit: runGate = fitInThread } = this.#options
    const { current } = this.#active
    const trial = await prepareTrial(this.window, plan, this.#options, {
      active: current,
      bestGuardLoss: catalog.guard?.digest === guard?.digest ? catalog.guard?.bestLoss : undefined,
      fromBeginning: this.#feed.fromBeginning,
      now: Date.now(),
      reportsOf: (entries) => this.#feed.reader.reportsOf(entries),
    })
    const version = current?.info.version
    const active = version === undefined ? undefined : { version, bytes: await this.#store.bytes(version) }
    return runGate({ recipe: learner.recipe, besideScorer, active, trial }, signal)
  }

  /** Publishes the decision, unless the model that it was made against is no longer the one to beat. */
  async #record(
    { decision, model }: FitResult,
    fittedOn: Classes & { examples: number; windowDigest: number },
    judged: Catalog,
  ): Promise<Attempt> {
    const { learner, keepModels, policy, guard } = this.#options
    const about = { preset: learner.recipe.preset, ...fittedOn, decision }
    try {
      const { active } = await changeModels(this.#store, (catalog) => {
        if (catalog.active !== judged.active || catalog.held) {
          const message = `Version ${catalog.active} took over during the fit, which is dropped.`
          throw new StreamscoreError('conflict', message)
        }
        checkClasses(catalog.versions, about, 'trainer')
        const best = guard && decision.guard && { digest: guard.digest, bestLoss: decision.guard.bestLoss }
        const guarded = { ...catalog, guard: best ?? catalog.guard }
        if (!model) return { catalog: withRejection(guarded, decision) }
        return addition(this.#store, guarded, { ...about, model }, keepModels)
      })
      this.#decisions.add(1, { outcome: decision.outcome })
      this.decisions[model ? 'promoted' : 'rejected']++
      if (!model) {
        const next = 'Waiting for a new label, a correction or a withdrawal.'
        return { status: 'rejected', reason: `Rejected a challenger. ${decision.reason} ${next}` }
      }
      const promoted = `Promoted model ${active} (${counted(fittedOn.examples, 'example')}).`
      return {
        status: 'promoted',
        reason: `${promoted} ${decision.reason} ${waitingForNewLabels(policy, 0)}`,
      }
    } catch (error) {
      if (!hasCode(error, 'conflict')) throw error
      return { status: 'overtaken', reason: error.message }
    }
  }
}
