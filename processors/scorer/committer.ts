import { hasCode } from '../../base/errors.ts'
import { counted } from '../../base/text/terminal.ts'
import { allOrFirstFailure, backoffMs, Notifier, sleep } from '../../base/waiting.ts'
import type {
  Batch,
  Generation,
  Member,
  OfTopic,
  Place,
  Progress,
  Range,
  Reader,
  Transactor,
} from '../../broker/broker.ts'
import { isOfTopic } from '../../broker/read.ts'
import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import type { RoleContext } from '../runtime/role.ts'
import { EXCERPT_BYTES } from './batch-scorer.ts'
import type { KnownOffsets } from './known-offsets.ts'
import { type Route, routeOf } from './outputs.ts'
import { type Output, Pending } from './pending.ts'
import type { StartAt } from './start-from.ts'
import type { TransactionSize } from './transaction-size.ts'

/** Kafka refuses a new transaction until it has written the last one's markers, so asking at once only adds load. */
const REST_MS = 2
/** While this many offsets wait to be read, nobody is helped by a prompt commit, so output gathers for a while. */
const BACKLOG = 1000
const LINGER_MS = 100

export interface CommitContext extends RoleContext {
  group: string
  member: Member
  reader: Reader
  size: TransactionSize
  known: KnownOffsets
  startAt: StartAt
  transacted(outcome: 'committed' | 'failed'): void
}

/** How far one input partition has got. */
interface Input extends Place, OfTopic, Pick<Range, 'end' | 'highWatermark'> {
  /** Input before this offset is committed. */
  committed: number
  /** Input before this offset is committed, being committed, or pending. */
  accepted: number
}

/** What is true only for one holder of the transactional ids, and is thrown away with them. */
interface Session {
  transactor: Transactor
  route: Route
  inputs: Map<number, Input>
  pending: Pending
  /** The input has been deleted and created again, so the session ends with what it has in hand. */
  replaced: boolean
}

/**
 * Carries the partitions of one assignment to their outputs, exactly once, in one transaction for all of them.
 *
 * Each partition has a transactional id. Taking them all over ends whatever their last owners left open, at once
 * and in any release. The transactions then run under the first, and the group's generation fences the rest.
 */
export class Committer {
  readonly done: Promise<void>
  /** The longest value that a dead letter can keep whole. */
  mostLetterBytes: number = MAX_RECORD_BYTES
  readonly #context: CommitContext
  readonly #places: readonly Place[]
  readonly #generation: Generation | undefined
  readonly #closing = new AbortController()
  readonly #output = new Notifier()
  readonly #room = new Notifier()
  #session: Session | undefined
  #busySince: number | undefined = performance.now()

  constructor(context: CommitContext, partitions: readonly number[], generation: Generation | undefined) {
    this.#context = context
    this.#places = partitions.map((partition) => ({ topic: context.topics.inspections, partition }))
    this.#generation = generation
    this.done = this.#run()
  }

  get lags(): { partition: number; lag: number }[] {
    return [...(this.#session?.inputs.values() ?? [])].map(({ partition, highWatermark, committed }) => ({
      partition,
      lag: Math.max(0, highWatermark - committed),
    }))
  }

  /** For how long it has been trying to start, or to commit, without success. */
  get stuckMs(): number {
    return this.#busySince === undefined ? 0 : performance.now() - this.#busySince
  }

  /** Whether it can take more output. If not, it first waits for that, for up to `waitMs`. */
  async hasRoom(waitMs: number): Promise<boolean> {
    const isFull = (): boolean => !this.#closing.signal.aborted && this.#session?.pending.isFull === true
    if (isFull()) await this.#room.wait(waitMs)
    return !isFull()
  }

  /** Whether `batch` starts exactly where the accepted input ends. If not, the reader is sent there. */
  expects(batch: Omit<Batch, 'records'>): boolean {
    const session = this.#session
    const input = session?.inputs.get(batch.partition)
    if (!session || !input || !this.#isOpen(session)) return false
    input.end = batch.end
    input.highWatermark = batch.highWatermark
    if (batch.replaced) {
      session.replaced = true
      this.#stopReading()
      return false
    }
    const follows = batch.from === input.accepted && isOfTopic(input, batch.topicId)
    if (!follows) this.#read(input)
    return follows
  }

  /** Queues output for a transaction. `expects` must have allowed its input, in the same turn of the event loop. */
  accept(output: Output): void {
    const { inputs, pending } = this.#session as Session
    const input = inputs.get(output.partition) as Input
    input.accepted = output.next
    pending.add(output)
    this.#output.notify()
  }

  /** Takes no more input. `done` settles once what it has is committed, or has failed. */
  close(): void {
    this.#closing.abort()
    this.#stopReading()
  }

  #isOpen({ replaced }: Session): boolean {
    return !replaced && !this.#closing.signal.aborted
  }

  #read({ topic, topicId, partition, accepted }: Input): void {
    this.#context.reader.seek({ topic, topicId, partition, offset: accepted })
  }

  #stopReading(): void {
    for (const place of this.#places) this.#context.reader.drop(place)
    this.#output.notify()
    this.#room.notify()
  }

  /** The commit order. docs/guarantees.md says what happens when each step fails. */
  async #run(): Promise<void> {
    const { broker, topics, group, member, health, log } = this.#context
    const { signal } = this.#closing
    const [id, ...otherIds] = this.#places.map(({ topic, partition }) => `${group}-${topic}-${partition}`)
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        const ranges = await Promise.all(this.#places.map((place) => broker.range(place)))
        const route = await routeOf(
          broker,
          topics,
          ranges.map(({ partition }) => partition),
        )
        // 1. Be sure that the partitions are still ours, or we would fence their rightful owners.
        await member.confirm()
        if (signal.aborted) return
        // 2. Take their ids over. Any earlier transaction under them is now settled.
        const transactor = await broker.transactor(id, { otherIds, generation: this.#generation })
        // 3. Only now are the committed offsets final.
        const inputs = await this.#resume(transactor, ranges)
        if (signal.aborted) return
        const session = { transactor, route, inputs, pending: new Pending(), replaced: false }
        this.#session = session
        for (const input of inputs.values()) this.#read(input)
        // 4. Commit outputs and offsets together, a transaction at a time.
        for (; await this.#gather(session); failures = 0) await this.#commit(session)
        this.#session = undefined
      } catch (error) {
        // 5. The outcome is unknown, so forget everything. Step 3 will tell.
        this.#session = undefined
        if (!signal.aborted) this.#stopReading()
        // The dead letters' topic may take less than the input does. Their records can be found by their offsets.
        if (hasCode(error, 'too-large') && this.mostLetterBytes > EXCERPT_BYTES)
          this.mostLetterBytes = EXCERPT_BYTES
        else if (hasCode(error, 'fenced') && failures < 3) log.debug(error.message)
        else health.failed(error)
        await sleep(backoffMs(failures), signal)
      }
    }
  }

  /** Finds where each partition goes on. A first offset is committed at once, so that a restart does not choose another. */
  async #resume(transactor: Transactor, ranges: readonly Range[]): Promise<Map<number, Input>> {
    const { group, topics, known, startAt, log } = this.#context
    const topic = topics.inspections
    const chosen: (Progress & { passed: number })[] = []
    const find = async (range: Range): Promise<[number, Input]> => {
      const { partition, topicId, start, end, highWatermark } = range
      const place = { topic, topicId, partition }
      const check = known.checkFor(place)
      const stored = await transactor.resumeAt(group, place)
      check(stored)
      const offset = stored ?? (await startAt(place, range))
      if (stored === undefined && offset > 0) chosen.push({ group, ...place, offset, passed: offset - start })
      return [partition, { ...place, end, highWatermark, committed: offset, accepted: offset }]
    }
    const inputs = new Map(await allOrFirstFailure(ranges.map(find)))
    if (this.#closing.signal.aborted) return inputs
    await transactor.commit([], ...chosen)
    for (const { partition, offset, passed } of chosen.filter(({ passed }) => passed > 0)) {
      const start = `Starting ${topic} partition ${partition} at offset ${offset}`
      log.info(
        { partition, offset },
        `${start}, as --start-from asks, after ${counted(passed, 'earlier offset')}.`,
      )
    }
    return inputs
  }

  /** Waits until there is a transaction's worth of output. False once no more can come. */
  async #gather(session: Session): Promise<boolean> {
    const { pending } = session
    const unread = (): number =>
      [...session.inputs.values()].reduce((sum, { end, accepted }) => sum + Math.max(0, end - accepted), 0)
    while (pending.isEmpty) {
      if (!this.#isOpen(session)) return false
      if (unread() === 0) this.#busySince = undefined
      await this.#output.wait()
    }
    const until = performance.now() + LINGER_MS
    const wantsMore = (): boolean => pending.records < this.#context.size.records && !pending.isFull
    while (this.#isOpen(session) && wantsMore() && unread() >= BACKLOG && performance.now() < until)
      await this.#output.wait(until - performance.now())
    return true
  }

  async #commit(session: Session): Promise<void> {
    const { transactor, route, inputs, pending } = session
    const { group, member, health, size, known, transacted } = this.#context
    const began = performance.now()
    this.#busySince ??= began
    let outputs: Output[] = []
    let progress: Progress[]
    try {
      await member.confirm()
      // Whatever is scored meanwhile still joins this transaction.
      await transactor.begin?.(group)
      outputs = pending.take(size.records)
      if (!pending.isFull) this.#room.notify()
      progress = this.#progressOf(session, outputs)
      await transactor.commit(route(outputs), ...progress)
    } catch (error) {
      transacted('failed')
      throw error
    } finally {
      size.took(
        outputs.reduce((sum, { records }) => sum + records, 0),
        performance.now() - began,
        health.troubles.has('throttled'),
      )
    }
    transacted('committed')
    for (const { partition, offset } of progress) {
      const input = inputs.get(partition) as Input
      input.committed = offset
      known.note(input, offset)
    }
    known.refresh(progress[0])
    this.#busySince = undefined
    for (const output of outputs) {
      output.committed()
      output.scored.release()
    }
    await sleep(REST_MS)
  }

  #progressOf({ inputs }: Session, outputs: readonly Output[]): Progress[] {
    const { group, health } = this.#context
    const offsets = new Map(outputs.map(({ partition, next }) => [inputs.get(partition) as Input, next]))
    return [...offsets].map(([{ topic, topicId, partition }, offset]) => ({
      group,
      topic,
      topicId,
      partition,
      offset,
      // Read when the offset is sent, so that it tells of a quota that this very transaction has met.
      get note(): string | undefined {
        return health.troubles.encode()
      },
    }))
  }
}
