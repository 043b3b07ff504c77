import { gauge } from '../../base/telemetry/instruments.ts'
import { sleep } from '../../base/waiting.ts'
import type { Batch, Place, Position, Range, Reader } from '../../broker/broker.ts'
import { placeKey } from '../../broker/read.ts'
import { intake, type RoleContext } from './role.ts'

const DISCOVERY_MS = 10_000
const POLL_MS = 1000
/** Once caught up, records are left to gather this long. A fetch for every write would cost more than the records. */
const LINGER_MS = 50

export interface Followed extends Position {
  /** Where the partition ended when it was last heard of. */
  end: number
}

/** Reads every partition of some topics, outside any group, and takes up partitions that are added later. */
export class Follower {
  readonly #context: RoleContext
  readonly #topics: readonly string[]
  readonly #startAt: (topic: string, range: Range, partitions: number) => number
  readonly #reader: Reader
  readonly #count: (batch: Batch) => void
  readonly #partitions = new Map<string, Followed>()
  #discoveredAt: number | undefined
  #trickling = false

  /** `startAt` chooses where to begin in the partitions that exist at first. Later ones are read whole. */
  constructor(
    context: RoleContext,
    topics: readonly string[],
    startAt: (topic: string, range: Range, partitions: number) => number,
  ) {
    this.#context = context
    this.#topics = topics
    this.#startAt = startAt
    this.#reader = context.broker.reader()
    this.#count = intake(context)
    gauge('streamscore.lag', (report) => {
      for (const { topic, partition, offset, end } of this.partitions) {
        report(end - offset, { role: context.role, topic, partition })
      }
    })
  }

  /** Each partition, with the next offset that `poll` will give. */
  get partitions(): readonly Readonly<Followed>[] {
    return [...this.#partitions.values()]
  }

  /** Where every partition ends now. */
  async ends(): Promise<Position[]> {
    const found = await Promise.all(this.#topics.map((topic) => this.#context.broker.ranges(topic)))
    const first = this.#discoveredAt === undefined
    this.#discoveredAt = performance.now()
    return this.#topics.flatMap((topic, i) =>
      found[i].map((range) => {
        const place = { topic, partition: range.partition }
        if (!this.#partitions.has(placeKey(place))) {
          const offset = first ? this.#startAt(topic, range, found[i].length) : range.start
          this.#partitions.set(placeKey(place), { ...place, offset, end: range.end })
          this.resume(place)
        }
        return { ...place, offset: range.end }
      }),
    )
  }

  /** Whether `poll` has given everything before `ends`. */
  reached(ends: readonly Position[]): boolean {
    return ends.every((end) => (this.#partitions.get(placeKey(end))?.offset ?? 0) >= end.offset)
  }

  /** The next batches, ready to decode. It outlasts any outage, and gives none once `signal` aborts. */
  async poll(signal: AbortSignal): Promise<Batch[]> {
    const { health, decoder } = this.#context
    if (this.#trickling) await sleep(LINGER_MS, signal)
    const fetched = await health.persist(signal, async () => {
      if (this.#discoveredAt === undefined) await this.ends()
      else if (performance.now() - this.#discoveredAt > DISCOVERY_MS) {
        this.#discoveredAt = performance.now()
        // A partition with no leader must not hold up the rest; the reader reports any real trouble.
        this.ends().catch(() => {})
      }
      const wake = (): void => this.#reader.wake()
      signal.addEventListener('abort', wake)
      return this.#reader.poll(POLL_MS).finally(() => signal.removeEventListener('abort', wake))
    })
    const batches = fetched ?? []
    await health.persist(signal, () => decoder.prepare(batches.flatMap((batch) => batch.records)))
    if (signal.aborted) return []
    for (const batch of batches) {
      Object.assign(this.#partitions.get(placeKey(batch)) as Followed, { offset: batch.next, end: batch.end })
      this.#count(batch)
    }
    this.#trickling =
      batches.some(({ from, next }) => next > from) && batches.every(({ next, end }) => next >= end)
    if (batches.length > 0) health.progressed()
    return batches
  }

  /** Forgets every position, so that `startAt` is asked again. */
  startOver(): void {
    for (const place of this.#partitions.values()) this.pause(place)
    this.#partitions.clear()
    this.#discoveredAt = undefined
  }

  pause(place: Place): void {
    this.#reader.drop(place)
  }

  resume(place: Place): void {
    this.#reader.seek(this.#partitions.get(placeKey(place)) as Followed)
  }

  close(): Promise<void> {
    return this.#reader.close()
  }
}
