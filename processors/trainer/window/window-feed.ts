import { counter, gauge } from '../../../base/telemetry/instruments.ts'
import { count } from '../../../base/text/terminal.ts'
import { sleep } from '../../../base/waiting.ts'
import type { Position } from '../../../broker/broker.ts'
import { placeKey } from '../../../broker/read.ts'
import type { Learner } from '../../../ml/training/learner.ts'
import { Follower } from '../../runtime/follower.ts'
import type { RoleContext } from '../../runtime/role.ts'
import { type Checkpoint, checkpointOf } from './checkpoint.ts'
import { Merge } from './merge.ts'
import { RecordReader } from './record-reader.ts'
import { restore } from './restore.ts'
import { type Limits, Window, type WindowOptions } from './window.ts'

/** Records between pauses, which keep a scorer in the same thread answering. */
const SLICE = 200

export interface FeedOptions extends Pick<WindowOptions, 'leavesOut'> {
  learner: Learner
  limits: Limits
  checkpoint: Checkpoint | undefined
  sample?: number | undefined
  /** How many of the latest labelled reports may be held out. */
  maxHoldout: number
}

/** Fills a window from the topics of reports and outcomes, starting at a checkpoint if there is one. */
export class WindowFeed {
  readonly reader: RecordReader
  readonly expired = { report: 0, outcome: 0 }
  /** Whether it has seen every record, as against starting at a checkpoint. */
  fromBeginning = true
  readonly #context: RoleContext
  readonly #options: FeedOptions
  readonly #follower: Follower
  readonly #expiredJoins = counter('streamscore.expired_joins')
  #window: Window
  /** Undefined until the window is restored, and while reading starts over. */
  #merge: Merge | undefined
  #resumeAt = new Map<string, number>()

  constructor(context: RoleContext, options: FeedOptions) {
    this.#context = context
    this.#options = options
    this.reader = new RecordReader(
      context,
      options.learner,
      (absence) => this.#follower.intake.mapped(absence),
      options.sample,
    )
    this.#window = this.#newWindow(options.limits)
    this.#follower = new Follower(
      context,
      this.reader.topics,
      (topic, { partition, start }) => this.#resumeAt.get(placeKey({ topic, partition })) ?? start,
    )
    for (const side of ['report', 'outcome']) this.#expiredJoins.add(0, { side })
    gauge('streamscore.window.size', (report) => report(this.window.size))
    gauge('streamscore.window.waiting', (report) => {
      report(this.window.waiting.reports, { side: 'report' })
      report(this.window.waiting.outcomes, { side: 'outcome' })
    })
  }

  /** It is replaced whenever reading starts over. */
  get window(): Window {
    return this.#window
  }

  /** Reads until `signal` aborts. `tidy` is called after each slice of records. */
  async run(signal: AbortSignal, tidy: (window: Window) => void): Promise<void> {
    try {
      await this.#restore(signal, tidy)
      while (!signal.aborted) {
        await this.#context.health.persist(signal, () => this.#follower.ends())
        await this.#follow(signal, tidy)
      }
    } finally {
      await this.#follower.close()
    }
  }

  /** Resolves once the window has all that the topics hold now, and gives that window. */
  async caughtUp(signal: AbortSignal): Promise<Window> {
    while (!signal.aborted && !this.#merge) await sleep(10, signal)
    await this.#follower.caughtUp(signal, (ends) => this.#merge?.reached(ends) ?? false)
    return this.#window
  }

  checkpoint(): Checkpoint | undefined {
    return this.#merge && checkpointOf(this.#window, this.#merge.positions())
  }

  #newWindow(limits: Limits): Window {
    const onExpired = (side: 'report' | 'outcome'): void => {
      this.expired[side]++
      this.#expiredJoins.add(1, { side })
    }
    return new Window(this.#options.learner, limits, { leavesOut: this.#options.leavesOut, onExpired })
  }

  async #restore(signal: AbortSignal, tidy: (window: Window) => void): Promise<void> {
    const { checkpoint, limits } = this.#options
    if (!checkpoint) return
    const restored = await this.#context.health.persist(signal, () => {
      const window = this.#newWindow({ ...limits, reserve: checkpoint.reserve })
      return restore(window, checkpoint, {
        context: this.#context,
        intake: this.#follower.intake,
        reader: this.reader,
        tidy,
        signal,
      })
    })
    if (restored) {
      this.#window = restored
      this.fromBeginning = false
      this.#resumeAt = new Map(checkpoint.partitions.map((each: Position) => [placeKey(each), each.offset]))
    } else if (!signal.aborted) {
      this.#context.log.warn(
        'The topics no longer hold every record of the last window, so they are read from the beginning.',
      )
    }
  }

  /** Returns when reading must start over, or `signal` aborts. */
  async #follow(signal: AbortSignal, tidy: (window: Window) => void): Promise<void> {
    const window = this.#window
    const merge = new Merge(this.#follower)
    this.#merge = merge
    for (let taken = 0; !signal.aborted; ) {
      const batches = await this.#follower.poll(signal, this.reader.mapping, this.reader.filter)
      if (batches.some(({ replaced }) => replaced)) return this.#startOver(this.#options.limits)
      this.reader.keepsText = this.#unreadReports() <= 2 * this.#options.maxHoldout
      for (const [place, record] of merge.add(batches)) {
        this.reader.addTo(window, place, record)
        if (window.depleted && window.limits.reserve < window.limits.waiting) return this.#deepen()
        if (++taken % SLICE > 0) continue
        tidy(window)
        await new Promise(setImmediate)
      }
    }
  }

  /** About how many more the window will be given before it has caught up. */
  #unreadReports(): number {
    const unread = this.#follower.partitions
      .filter(({ topic }) => this.reader.holdsReports(topic))
      .reduce((sum, { offset, end }) => sum + end - offset, 0)
    return unread * (this.#options.sample ?? 1)
  }

  /** Starts over with the largest reserve, since reports that have left the window are needed again. */
  #deepen(): void {
    const { limits } = this.#window
    this.#context.log.info(
      `Over ${count(limits.reserve)} labels have been withdrawn. Reading the topics again, for older reports to take their place.`,
    )
    this.#startOver({ ...limits, reserve: limits.waiting })
  }

  #startOver(limits: Limits): void {
    this.#window = this.#newWindow(limits)
    this.#merge = undefined
    this.#resumeAt.clear()
    this.#follower.startOver()
    this.fromBeginning = true
  }
}
