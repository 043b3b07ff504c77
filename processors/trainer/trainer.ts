import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { counter, histogram } from '../../base/telemetry/instruments.ts'
import { inSpan } from '../../base/telemetry/spans.ts'
import { counted } from '../../base/text/terminal.ts'
import { orAbandon, sleep } from '../../base/waiting.ts'
import { ActiveModel } from '../models/active-model.ts'
import { type Catalog, checkClasses, withRejection } from '../models/catalog.ts'
import { addition, changeModels } from '../models/model-changes.ts'
import { type ModelStore, sha256 } from '../models/model-store.ts'
import { type RoleContext, together } from '../runtime/role.ts'
import type { TrainerOptions } from './options.ts'
import { type Challenge, dropText, type Labelled, planChallenge } from './promotion/challenge.ts'
import { type FitResult, fitInThread } from './promotion/fit-thread.ts'
import { TrainerJournal } from './trainer-journal.ts'
import { WindowFeed } from './window/window-feed.ts'

/** How soon new labels are looked at while there is no model at all. */
const FIRST_MODEL_MS = 250
/** How long a shutdown waits for a write to the models topic, which is safe to leave half done. */
const FINISH_MS = 5000

export interface Attempt {
  outcome: 'promoted' | 'rejected' | 'short' | 'early' | 'held' | 'overtaken'
  reason: string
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
  readonly #guard: { rows: readonly Labelled[]; ids: Set<string>; digest: string } | undefined
  readonly #decisions = counter('streamscore.decisions')
  readonly #fitTime = histogram('streamscore.fit_seconds')
  /** The last attempt, and the state that it was made in. Nothing is tried again until that changes. */
  #last: { state: string; attempt: Attempt } | undefined
  #turn: Promise<unknown> = Promise.resolve()

  /** `store` has been refreshed, so that it has the last checkpoint. */
  constructor(context: RoleContext, store: ModelStore, options: TrainerOptions) {
    this.#context = context
    this.#store = store
    this.#options = options
    checkClasses(store.catalog, options.learner.dataset.classes, 'trainer')
    this.#journal = new TrainerJournal(context, options)
    const checkpoint = this.#journal.checkpointIn(store.trainer)
    this.#feed = new WindowFeed(context, options.learner, options.window, checkpoint)
    this.#active = new ActiveModel(context, store)
    const rows = options.guard
    this.#guard = rows && {
      rows,
      ids: new Set(rows.map(({ record }) => record.id)),
      digest: sha256(JSON.stringify(rows)),
    }
    for (const outcome of ['promoted', 'rejected']) this.#decisions.add(0, { outcome })
  }

  run(signal: AbortSignal): Promise<void> {
    const tidy = (): void => dropText(this.#feed.window, this.#active.current?.model, this.#options.policy)
    return together(signal, [
      (stop) => this.#active.follow(stop),
      (stop) =>
        this.#context.health
          .persist(stop, () => this.#active.update())
          .then(() => this.#feed.run(stop, tidy)),
      (stop) => this.#refitRegularly(stop),
    ])
  }

  /**
   * While `run` runs: catches up with the topics, and tries for a new model. Gives nothing if `signal` aborts, or
   * if it is no longer `wanted` when its turn comes.
   */
  refit(signal: AbortSignal, wanted: () => boolean = () => true): Promise<Attempt | undefined> {
    const attempt = this.#turn.then(async () => {
      await this.#feed.caughtUp(signal)
      if (!wanted()) return undefined
      return this.#context.health.persist(signal, () => this.#attemptIfChanged(signal))
    })
    this.#turn = attempt.catch(() => {})
    return orAbandon(attempt, signal, FINISH_MS)
  }

  async #refitRegularly(signal: AbortSignal): Promise<void> {
    const { window } = this.#feed
    const lacksModel = (): boolean => this.#store.catalog.active === null
    for (let dueAt = 0; !signal.aborted; ) {
      const { revision } = window
      const attempt = await this.refit(signal, () => performance.now() >= dueAt || lacksModel())
      dueAt = performance.now() + this.#options.refitIntervalMs()
      // The first model does not wait for the interval, only for enough labels.
      const eager = (): boolean => attempt?.outcome === 'short' && lacksModel()
      do await sleep(eager() ? FIRST_MODEL_MS : Math.max(10, dueAt - performance.now()), signal)
      while (!signal.aborted && performance.now() < dueAt && !(eager() && window.revision !== revision))
    }
  }

  async #attemptIfChanged(signal: AbortSignal): Promise<Attempt | undefined> {
    const { log } = this.#context
    await this.#store.refresh()
    await this.#active.update()
    const { revision } = this.#feed.window
    const stateOf = ({ active, held }: Catalog): string => `${revision}/${active}/${held}`
    const before = stateOf(this.#store.catalog)
    if (this.#last?.state !== before) {
      const attempt = await this.#attempt(signal)
      if (!attempt) return undefined
      const news =
        /promoted|rejected/.test(attempt.outcome) || attempt.outcome !== this.#last?.attempt.outcome
      log[news ? 'info' : 'debug']({ outcome: attempt.outcome }, attempt.reason)
      this.#last = { state: attempt.outcome === 'promoted' ? stateOf(this.#store.catalog) : before, attempt }
    }
    await this.#journal.save(this.#feed, this.#last.attempt.reason)
    return this.#last.attempt
  }

  async #attempt(signal: AbortSignal): Promise<Attempt | undefined> {
    const { learner, policy } = this.#options
    const { catalog } = this.#store
    if (catalog.held)
      return { outcome: 'held', reason: `Version ${catalog.active} is held until "models resume".` }
    const { classes } = learner.dataset
    const plan = planChallenge(this.#feed.window, this.#active.current?.model, policy, {
      classes,
      guarded: this.#guard?.ids,
    })
    if ('wait' in plan) {
      const preset = this.#active.current?.info.preset ?? learner.recipe.preset
      const hint =
        preset === learner.recipe.preset
          ? ''
          : ` To leave the ${preset} pipeline now, use "fit" and "models publish".`
      return { outcome: plan.wait, reason: plan.reason + hint }
    }

    const startedAt = performance.now()
    const attributes = {
      'streamscore.examples': plan.entries.length,
      'streamscore.preset': learner.recipe.preset,
    }
    const result = await inSpan('fit', 'internal', attributes, () => this.#fit(plan, catalog, signal))
    if (!result) return undefined
    this.#fitTime.record((performance.now() - startedAt) / 1000)
    return this.#record(result, plan, catalog)
  }

  async #fit(
    { entries, holdout }: Challenge,
    catalog: Catalog,
    signal: AbortSignal,
  ): Promise<FitResult | undefined> {
    const { learner, policy } = this.#options
    const version = this.#active.current?.info.version
    const examples = await this.#feed.window.pack(entries)
    const active = version === undefined ? undefined : { version, bytes: await this.#store.bytes(version) }
    const bestLoss = catalog.guard?.digest === this.#guard?.digest ? catalog.guard?.bestLoss : undefined
    const guard = this.#guard && { rows: this.#guard.rows, bestLoss }
    return fitInThread(
      {
        recipe: learner.recipe,
        besideScorer: this.#options.besideScorer ?? false,
        active,
        trial: { examples, holdout, guard, policy, now: Date.now() },
      },
      signal,
    )
  }

  /** Publishes the decision, unless the model that it was made against is no longer the one to beat. */
  async #record(
    { decision, model }: FitResult,
    { windowSize }: Challenge,
    judged: Catalog,
  ): Promise<Attempt> {
    const { learner, keepModels } = this.#options
    try {
      const { active } = await changeModels(this.#store, (catalog) => {
        if (catalog.active !== judged.active || catalog.held) {
          throw new StreamscoreError(
            'conflict',
            `Version ${catalog.active} took over during the fit, which is dropped.`,
          )
        }
        checkClasses(catalog, learner.dataset.classes, 'trainer')
        const guard =
          this.#guard && decision.guard
            ? { digest: this.#guard.digest, bestLoss: decision.guard.bestLoss }
            : catalog.guard
        if (!model) return { catalog: withRejection({ ...catalog, guard }, decision) }
        const about = {
          preset: learner.recipe.preset,
          classes: learner.dataset.classes,
          examples: windowSize,
        }
        return addition(this.#store, { ...catalog, guard }, { ...about, decision, model }, keepModels)
      })
      this.#decisions.add(1, { outcome: decision.outcome })
      this.decisions[model ? 'promoted' : 'rejected']++
      if (!model) return { outcome: 'rejected', reason: `Rejected a challenger. ${decision.reason}` }
      return {
        outcome: 'promoted',
        reason: `Promoted model ${active} (${counted(windowSize, 'example')}). ${decision.reason}`,
      }
    } catch (error) {
      if (!hasCode(error, 'conflict')) throw error
      return { outcome: 'overtaken', reason: error.message }
    }
  }
}
