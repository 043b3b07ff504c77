import { hasCode } from '../../base/errors.ts'
import { counted } from '../../base/text/terminal.ts'
import { backoffMs, Notifier, sleep } from '../../base/waiting.ts'
import type { Batch, Member, OfTopic, Place, Reader, Transactor } from '../../broker/broker.ts'
import { isOfTopic } from '../../broker/read.ts'
import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import type { RoleContext } from '../runtime/role.ts'
import { EXCERPT_BYTES, type Scored } from './batch-scorer.ts'
import { type Route, routeOf } from './outputs.ts'
import type { StartAt } from './start-from.ts'
import { MOST_RECORDS, type TransactionSize } from './transaction-size.ts'

/** A lane stops fetching while this much waits for the transaction in hand. */
const MAX_PENDING_BYTES = 8 << 20

/** Kafka refuses a new transaction until it has written the last one's markers, so asking at once only adds load. */
const REST_MS = 2

/** What some input became. */
export interface Output {
  scored: Scored
  records: number
  /** Called once it is committed. */
  committed(): void
}

export interface LaneContext extends RoleContext {
  group: string
  member: Member
  reader: Reader
  size: TransactionSize
  startAt: StartAt
  transacted(outcome: 'committed' | 'failed'): void
}

/** What is true only for one holder of the transactional id, and is thrown away with it. */
interface LaneSession extends OfTopic {
  transactor: Transactor
  route: Route
  /** Input before this offset is committed. */
  committed: number
  /** Input before this offset is committed, being committed, or in `pending`. */
  accepted: number
  pending: (Output & { next: number })[]
  paused: boolean
  /** The input has been deleted and created again, so the session ends with what it has in hand. */
  replaced: boolean
}

/**
 * Carries one input partition to its outputs, exactly once.
 *
 * Safety rests on the transactional id alone, which belongs to the partition and not to the process. Whoever took
 * it over last is the only one who can commit, and learnt where to start after taking it over. Group membership
 * only keeps two scorers from taking it from each other for ever.
 */
export class Lane {
  readonly done: Promise<void>
  /** The longest value that a dead letter can keep whole. */
  mostLetterBytes: number = MAX_RECORD_BYTES
  readonly #context: LaneContext
  readonly #place: Place
  readonly #closing = new AbortController()
  readonly #notifier = new Notifier()
  #session: LaneSession | undefined
  #ends = { end: 0, highWatermark: 0 }
  #busySince: number | undefined = performance.now()

  constructor(context: LaneContext, place: Place) {
    this.#context = context
    this.#place = place
    this.done = this.#run()
  }

  get lag(): number | undefined {
    return this.#session && Math.max(0, this.#ends.highWatermark - this.#session.committed)
  }

  /** For how long it has been trying to start, or to commit, without success. */
  get stuckMs(): number {
    return this.#busySince === undefined ? 0 : performance.now() - this.#busySince
  }

  /** Whether `batch` starts exactly where the accepted input ends. If not, the reader is sent there. */
  expects(batch: Batch): boolean {
    const session = this.#session
    this.#ends = { end: batch.end, highWatermark: batch.highWatermark }
    if (!session || session.paused || session.replaced || this.#closing.signal.aborted) return false
    if (batch.replaced) {
      session.replaced = true
      this.#context.reader.drop(this.#place)
      this.#notifier.notify()
      return false
    }
    const follows = batch.from === session.accepted && isOfTopic(session, batch.topicId)
    if (!follows) this.#read(session)
    return follows
  }

  /** Queues the output of `batch` for a transaction. Output that is no longer expected is dropped. */
  accept(batch: Batch, output: Output): void {
    const session = this.#session
    if (!session || !this.expects(batch)) return
    session.accepted = batch.next
    session.pending.push({ ...output, next: batch.next })
    session.paused = isFull(session)
    if (session.paused) this.#context.reader.drop(this.#place)
    this.#notifier.notify()
  }

  /** Takes no more input. `done` settles once what it has is committed, or has failed. */
  close(): void {
    this.#closing.abort()
    this.#context.reader.drop(this.#place)
    this.#notifier.notify()
  }

  #read({ topicId, accepted }: LaneSession): void {
    this.#context.reader.seek({ ...this.#place, topicId, offset: accepted })
  }

  /** The commit order. docs/guarantees.md says what happens when each step fails. */
  async #run(): Promise<void> {
    const { broker, topics, group, member, reader, health, log } = this.#context
    const { topic, partition } = this.#place
    const { signal } = this.#closing
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        const range = await broker.range(this.#place)
        const { topicId } = range
        const route = await routeOf(broker, topics, partition)
        // 1. Be sure that the partition is still ours, or we would fence its rightful owner.
        await member.confirm()
        if (signal.aborted) return
        // 2. Take the id over. Any earlier transaction is now settled, and its holder can commit no more.
        const transactor = await broker.transactor(`${group}-${topic}-${partition}`)
        // 3. Only now is the committed offset final.
        const stored = await transactor.resumeAt(group, { topic, partition, topicId })
        const offset = stored ?? (await this.#context.startAt(this.#place, range))
        if (signal.aborted) return
        const position = { topicId, committed: offset, accepted: offset }
        const session = { transactor, route, ...position, pending: [], paused: false, replaced: false }
        if (stored === undefined && offset > 0) await this.#settleStart(session, offset - range.start)
        if (signal.aborted) return
        this.#session = session
        this.#read(session)
        // 4. Commit outputs and offset together, a transaction at a time.
        while (await this.#commitPending(session)) failures = 0
        this.#session = undefined
      } catch (error) {
        // 5. The outcome is unknown, so forget everything. Step 3 will tell.
        this.#session = undefined
        if (!signal.aborted) reader.drop(this.#place)
        // The dead letters' topic may take less than the input does. Their records can be found by their offsets.
        if (hasCode(error, 'too-large') && this.mostLetterBytes > EXCERPT_BYTES)
          this.mostLetterBytes = EXCERPT_BYTES
        else if (hasCode(error, 'fenced') && failures < 3) log.debug(error.message)
        else health.failed(error)
        await sleep(backoffMs(failures), signal)
      }
    }
  }

  /** Commits the first offset at once, so that a restart does not choose another. */
  async #settleStart({ transactor, topicId, committed: offset }: LaneSession, passed: number): Promise<void> {
    const { group, log } = this.#context
    const { topic, partition } = this.#place
    await transactor.commit([], { group, topic, topicId, partition, offset })
    if (passed <= 0) return
    const start = `Starting ${topic} partition ${partition} at offset ${offset}`
    log.info(
      { partition, offset },
      `${start}, as --start-from asks, after ${counted(passed, 'earlier offset')}.`,
    )
  }

  /** Waits for output and commits it. False once no more can come. */
  async #commitPending(session: LaneSession): Promise<boolean> {
    const { group, member, health, size, transacted } = this.#context
    const isOpen = (): boolean => !this.#closing.signal.aborted && !session.replaced
    while (session.pending.length === 0) {
      if (!isOpen()) return false
      if (this.#ends.end <= session.committed) this.#busySince = undefined
      await this.#notifier.wait()
    }
    const began = performance.now()
    this.#busySince ??= began
    const outputs = takeUpTo(size.records, session.pending)
    const offset = outputs[outputs.length - 1].next
    if (session.paused && !isFull(session)) {
      session.paused = false
      if (isOpen()) this.#read(session)
    }
    const all = (kind: 'predictions' | 'deadLetters'): Scored[typeof kind] =>
      outputs[0].scored[kind].concat(...outputs.slice(1).map(({ scored }) => scored[kind]))
    const writes = session.route({ predictions: all('predictions'), deadLetters: all('deadLetters') })
    const progress = {
      group,
      ...this.#place,
      topicId: session.topicId,
      offset,
      note: health.troubles.encode(),
    }
    try {
      await member.confirm()
      await session.transactor.commit(writes, progress)
    } catch (error) {
      transacted('failed')
      throw error
    } finally {
      size.took(recordsIn(outputs), performance.now() - began)
    }
    transacted('committed')
    session.committed = offset
    this.#busySince = undefined
    for (const output of outputs) output.committed()
    await sleep(REST_MS)
    return true
  }
}

function recordsIn(outputs: readonly Output[]): number {
  return outputs.reduce((sum, { records }) => sum + records, 0)
}

function isFull({ pending }: LaneSession): boolean {
  const bytes = pending.reduce((sum, { scored }) => sum + scored.bytes, 0)
  return recordsIn(pending) >= MOST_RECORDS || bytes >= MAX_PENDING_BYTES
}

/** Removes outputs from the front of `pending`: as many as hold `most` records, and at least one. */
function takeUpTo<T extends Output>(most: number, pending: T[]): T[] {
  let count = 1
  for (let records = pending[0].records; count < pending.length; count++) {
    records += pending[count].records
    if (records > most) break
  }
  return pending.splice(0, count)
}
