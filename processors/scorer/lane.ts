import { hasCode } from '../../base/errors.ts'
import { backoffMs, Notifier, sleep } from '../../base/waiting.ts'
import type { Batch, Member, Place, Reader, Transactor, Write } from '../../broker/broker.ts'
import type { RoleContext } from '../runtime/role.ts'

/** A lane stops fetching while this much waits for the transaction in hand. */
const MAX_PENDING_RECORDS = 20_000
const MAX_PENDING_BYTES = 8 << 20

/** Kafka refuses a new transaction until it has written the last one's markers, so asking at once only adds load. */
const REST_MS = 2

/** What one input batch became. */
export interface Output {
  /** The same topics in the same order every time. */
  writes: Write[]
  records: number
  bytes: number
  /** Called once the writes are committed. */
  committed(): void
}

export interface LaneContext extends RoleContext {
  group: string
  member: Member
  reader: Reader
  /** Makes sure that the outputs have this partition. */
  prepare(partition: number): Promise<void>
  transacted(outcome: 'committed' | 'failed'): void
}

/** What is true only for one holder of the transactional id, and is thrown away with it. */
interface LaneSession {
  transactor: Transactor
  /** Input before this offset is committed. */
  committed: number
  /** Input before this offset is committed, being committed, or in `pending`. */
  accepted: number
  pending: Output[]
  paused: boolean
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
  readonly #context: LaneContext
  readonly #place: Place
  readonly #closing = new AbortController()
  readonly #notifier = new Notifier()
  #session: LaneSession | undefined
  #end = 0
  #busySince: number | undefined = performance.now()

  constructor(context: LaneContext, place: Place) {
    this.#context = context
    this.#place = place
    this.done = this.#run()
  }

  get lag(): number | undefined {
    return this.#session && Math.max(0, this.#end - this.#session.committed)
  }

  /** For how long it has been trying to start, or to commit, without success. */
  get stuckMs(): number {
    return this.#busySince === undefined ? 0 : performance.now() - this.#busySince
  }

  /** Whether `batch` starts exactly where the accepted input ends. If not, the reader is sent there. */
  expects(batch: Batch): boolean {
    const session = this.#session
    this.#end = batch.end
    if (!session || session.paused || this.#closing.signal.aborted) return false
    if (batch.from !== session.accepted)
      this.#context.reader.seek({ ...this.#place, offset: session.accepted })
    return batch.from === session.accepted
  }

  /** Queues the output of `batch` for the next transaction. Output that is no longer expected is dropped. */
  accept(batch: Batch, output: Output): void {
    const session = this.#session
    if (!session || !this.expects(batch)) return
    session.accepted = batch.next
    session.pending.push(output)
    const total = (size: 'records' | 'bytes'): number =>
      session.pending.reduce((sum, each) => sum + each[size], 0)
    session.paused = total('records') >= MAX_PENDING_RECORDS || total('bytes') >= MAX_PENDING_BYTES
    if (session.paused) this.#context.reader.drop(this.#place)
    this.#notifier.notify()
  }

  /** Takes no more input. `done` settles once what it has is committed, or has failed. */
  close(): void {
    this.#closing.abort()
    this.#context.reader.drop(this.#place)
    this.#notifier.notify()
  }

  /** The commit order. docs/guarantees.md says what happens when each step fails. */
  async #run(): Promise<void> {
    const { broker, group, member, reader, health, log } = this.#context
    const { topic, partition } = this.#place
    const { signal } = this.#closing
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        await this.#context.prepare(partition)
        // 1. Be sure that the partition is still ours, or we would fence its rightful owner.
        await member.confirm()
        if (signal.aborted) return
        // 2. Take the id over. Any earlier transaction is now settled, and its holder can commit no more.
        const transactor = await broker.transactor(`${group}-${topic}-${partition}`)
        // 3. Only now is the committed offset final. With none, whatever retention has removed is reported as lost.
        const offset = (await transactor.resumeAt(group, this.#place)) ?? 0
        if (signal.aborted) return
        const session: LaneSession = {
          transactor,
          committed: offset,
          accepted: offset,
          pending: [],
          paused: false,
        }
        this.#session = session
        reader.seek({ topic, partition, offset })
        // 4. Commit outputs and offset together, a transaction at a time.
        while (await this.#commitPending(session)) failures = 0
      } catch (error) {
        // 5. The outcome is unknown, so forget everything. Step 3 will tell.
        this.#session = undefined
        if (!signal.aborted) reader.drop(this.#place)
        if (hasCode(error, 'fenced') && failures < 3) log.debug(error.message)
        else health.failed(error)
        await sleep(backoffMs(failures), signal)
      }
    }
  }

  /** Waits for output and commits it. False once the lane is closed and has none. */
  async #commitPending(session: LaneSession): Promise<boolean> {
    const { group, member, reader, transacted } = this.#context
    while (session.pending.length === 0) {
      if (this.#closing.signal.aborted) return false
      if (this.#end <= session.committed) this.#busySince = undefined
      await this.#notifier.wait()
    }
    this.#busySince ??= performance.now()
    const outputs = session.pending.splice(0)
    const offset = session.accepted
    if (session.paused && !this.#closing.signal.aborted) reader.seek({ ...this.#place, offset })
    session.paused = false
    try {
      await member.confirm()
      await session.transactor.commit(merged(outputs), { group, ...this.#place, offset })
    } catch (error) {
      transacted('failed')
      throw error
    }
    transacted('committed')
    session.committed = offset
    this.#busySince = undefined
    for (const output of outputs) output.committed()
    await sleep(REST_MS)
    return true
  }
}

/** One write for each topic, in order. */
function merged(outputs: readonly Output[]): Write[] {
  const [first, ...rest] = outputs
  return first.writes.map((write, i) => ({
    ...write,
    records: write.records.concat(...rest.map(({ writes }) => writes[i].records)),
  }))
}
