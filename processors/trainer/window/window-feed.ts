import { counter, gauge } from '../../../base/telemetry/instruments.ts'
import { sleep } from '../../../base/waiting.ts'
import type { LogRecord, Place } from '../../../broker/broker.ts'
import type { Learner } from '../../../ml/training/learner.ts'
import { InspectionView } from '../../../schemas/codec/inspection-view.ts'
import { ifReadable } from '../../../schemas/unreadable.ts'
import type { TrainerState } from '../../models/catalog.ts'
import { Follower } from '../../runtime/follower.ts'
import type { RoleContext } from '../../runtime/role.ts'
import { Merge } from './merge.ts'
import { Window } from './window.ts'

/** Records between pauses, which keep a scorer in the same thread answering. */
const SLICE = 200

export type Checkpoint = Pick<TrainerState, 'offsets' | 'floor'>

/** Fills a window from the inspections and outcomes topics, starting at a checkpoint if there is one. */
export class WindowFeed {
  readonly window: Window
  /** Reports that could not be read, and why the last one could not. */
  readonly unreadable = { count: 0, reason: '' }
  readonly expired = { report: 0, outcome: 0 }
  readonly #context: RoleContext
  readonly #learner: Learner
  readonly #follower: Follower
  readonly #merge: Merge
  readonly #keepNames: boolean

  constructor(context: RoleContext, learner: Learner, size: number, from: Checkpoint | undefined) {
    const { topics } = context
    this.#context = context
    this.#learner = learner
    this.#keepNames = learner.dataset.derives || new InspectionView(learner.inputColumns).readsExtra
    const expiredJoins = counter('streamscore.expired_joins')
    for (const side of ['report', 'outcome']) expiredJoins.add(0, { side })
    const onExpired = (side: 'report' | 'outcome'): void => {
      this.expired[side]++
      expiredJoins.add(1, { side })
    }
    this.window = new Window(learner, { size, floor: from?.floor, onExpired })
    this.#follower = new Follower(
      context,
      [topics.inspections, topics.outcomes],
      (topic, { partition, start, end }) => {
        const offset = from?.offsets[this.#nameOf(topic)][partition] ?? start
        if (offset <= end) return offset
        // The topic has been made anew since the checkpoint.
        this.window.forgetFloor()
        return start
      },
    )
    this.#merge = new Merge(this.#follower)
    gauge('streamscore.window.size', (report) => report(this.window.size))
    gauge('streamscore.window.waiting', (report) => {
      report(this.window.waiting.reports, { side: 'report' })
      report(this.window.waiting.outcomes, { side: 'outcome' })
    })
  }

  /** Reads until `signal` aborts. `tidy` is called after each slice of records. */
  async run(signal: AbortSignal, tidy: () => void): Promise<void> {
    try {
      for (let taken = 0; !signal.aborted; ) {
        const batches = await this.#follower.poll(signal)
        for (const [place, record] of this.#merge.add(batches)) {
          this.#take(place, record)
          if (++taken % SLICE > 0) continue
          tidy()
          await new Promise(setImmediate)
        }
      }
    } finally {
      await this.#follower.close()
    }
  }

  /** Resolves once the window has all that the topics hold now. */
  async caughtUp(signal: AbortSignal): Promise<void> {
    const ends = await this.#context.health.persist(signal, () => this.#follower.ends())
    while (ends && !signal.aborted && !this.#merge.reached(ends)) await sleep(10, signal)
  }

  checkpoint(): Checkpoint {
    const offsets: Checkpoint['offsets'] = { inspections: [], outcomes: [] }
    for (const { topic, partition, offset } of this.#merge.positions())
      offsets[this.#nameOf(topic)][partition] = offset
    this.window.needed((topic, { partition, offset }) => {
      offsets[topic][partition] = Math.min(offsets[topic][partition], offset)
    })
    return { offsets, floor: this.window.floor }
  }

  #nameOf(topic: string): 'inspections' | 'outcomes' {
    return topic === this.#context.topics.inspections ? 'inspections' : 'outcomes'
  }

  #take({ topic, partition }: Place, { value, timestamp, offset }: LogRecord): void {
    const { decoder, topics, log } = this.#context
    const { dataset } = this.#learner
    const stamp = { timestamp, partition, offset }
    if (topic === topics.inspections) {
      const record = ifReadable(
        () => decoder.inspection(value, this.#keepNames),
        ({ message }) =>
          Object.assign(this.unreadable, { count: this.unreadable.count + 1, reason: message }),
      )
      if (record) this.window.addReport(dataset.prepare(record), stamp)
      return
    }
    const outcome = ifReadable(
      () => decoder.outcome(value),
      ({ code, message }) =>
        log.warn(
          { topic, partition, offset, code },
          `Skipped offset ${offset} of ${topic} partition ${partition}: ${message}`,
        ),
    )
    if (outcome) this.window.addOutcome(outcome, stamp)
  }
}
