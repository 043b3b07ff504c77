import { count, counted } from '../../base/text/terminal.ts'
import { orAbandon, sleep } from '../../base/waiting.ts'
import { CATALOG_FORMAT, type TrainerState } from '../models/catalog.ts'
import { sha256, TRAINER_KEY, TROUBLES_KEY } from '../models/model-store.ts'
import type { RoleContext } from '../runtime/role.ts'
import type { TrainerOptions } from './options.ts'
import { type Checkpoint, isReadable } from './window/checkpoint.ts'
import { OUTCOMES_NAMED } from './window/record-reader.ts'
import type { WindowFeed } from './window/window-feed.ts'

const TROUBLES_MS = 5000

/** What the trainer says of itself: its checkpoint and status in the models topic, and its losses in the log. */
export class TrainerJournal {
  readonly #context: RoleContext
  readonly #options: TrainerOptions
  /** All that decides which records get into the window. */
  readonly #settings: string
  #saved = ''
  #said = { expired: 0, unreadable: 0, unreadableOutcomes: 0, depleted: false }

  constructor(context: RoleContext, options: TrainerOptions) {
    this.#context = context
    this.#options = options
    const { limits, learner, guard, sample = 1 } = options
    this.#settings = sha256(
      JSON.stringify([
        limits,
        learner.dataset.digest,
        learner.recipe.stages,
        guard?.digest,
        context.decoder.hasRegistry,
        // Left out at 1, so that a checkpoint from a release that had no sampling still holds.
        ...(sample < 1 ? [{ sample }] : []),
      ]),
    ).slice(0, 16)
  }

  /** Where to restart, if the trainer that left `state` would have built the same window. */
  checkpointIn(state: TrainerState | undefined): Checkpoint | undefined {
    return state?.settings === this.#settings && isReadable(state.checkpoint) ? state.checkpoint : undefined
  }

  async save(feed: WindowFeed, status: string): Promise<void> {
    const { broker, topics } = this.#context
    this.#warnOfLosses(feed)
    const state: Omit<TrainerState, 'at'> = {
      format: CATALOG_FORMAT,
      status,
      classes: this.#options.learner.dataset.classes,
      labelled: feed.window.size,
      minExamples: this.#options.policy.minExamples,
      settings: this.#settings,
      checkpoint: feed.checkpoint(),
    }
    if (JSON.stringify(state) === this.#saved) return
    const value = Buffer.from(JSON.stringify({ ...state, at: Date.now() }))
    await broker.append(topics.models, [{ key: Buffer.from(TRAINER_KEY), value }])
    this.#saved = JSON.stringify(state)
  }

  /** Until `signal` aborts, puts this role's troubles where the dashboard finds them. They expire by themselves. */
  async shareTroubles(signal: AbortSignal): Promise<void> {
    const { broker, topics, health } = this.#context
    for (let shared: string | undefined; !signal.aborted; await sleep(TROUBLES_MS, signal)) {
      const troubles = health.troubles.encode()
      if (troubles === shared) continue
      shared = troubles
      const record = { key: Buffer.from(TROUBLES_KEY), value: Buffer.from(troubles ?? '') }
      // A broker that takes no writes is reported by the work that matters.
      await orAbandon(
        broker.append(topics.models, [record]).catch(() => {}),
        signal,
        0,
      )
    }
  }

  #warnOfLosses({ expired, window, reader: { unreadable, unreadableOutcomes } }: WindowFeed): void {
    const { log } = this.#context
    const totals = {
      expired: expired.report + expired.outcome,
      unreadable: unreadable.count,
      unreadableOutcomes,
      depleted: window.depleted,
    }
    if (totals.expired > this.#said.expired) {
      const outcomes = `${count(expired.outcome)} outcomes with no report`
      log.warn(
        { expired },
        `So far ${count(expired.report)} reports expired with no outcome, and ${outcomes}.`,
      )
    }
    if (totals.unreadable > this.#said.unreadable) {
      log.warn(
        `Passed over ${counted(unreadable.count, 'unreadable report')} so far. The last: ${unreadable.reason}`,
      )
    }
    if (unreadableOutcomes > Math.max(OUTCOMES_NAMED, this.#said.unreadableOutcomes))
      log.warn(
        `Passed over ${counted(unreadableOutcomes, 'unreadable outcome')} so far. Only the first ${OUTCOMES_NAMED} were logged.`,
      )
    if (totals.depleted && !this.#said.depleted) {
      const { size, reserve } = window.limits
      log.warn(
        `Over ${count(reserve)} labels have been withdrawn, so the window has ${count(window.size)} of its ${count(size)} until new ones come.`,
      )
    }
    this.#said = totals
  }
}
