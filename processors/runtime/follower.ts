import { gauge } from '../../base/telemetry/instruments.ts'
import { sleep } from '../../base/waiting.ts'
import type { Batch, Place, Position, Range, Reader } from '../../broker/broker.ts'
import type { FetchedRecords } from '../../broker/packed-records.ts'
import { isOfTopic, placeKey } from '../../broker/read.ts'
import type { Mapping } from '../../schemas/dataset/mapping.ts'
import { Intake } from './intake.ts'
import type { RoleContext } from './role.ts'

const DISCOVERY_MS = 10_000
const POLL_MS = 1000
/** Once caught up, records are left to gather this long. A fetch for every write would cost more than the records. */
const LINGER_MS = 50

export interface Followed extends Position {
  /** Where the partition ended when it was last heard of. */
  end: number
  highWatermark: number
}

/** Chooses records before any object is made for them. */
export type RecordFilter = (batch: Batch<FetchedRecords>) => (index: number) => boolean

/** An offset in one topic says nothing of another of the same name: whoever waits for `end` must ask for it again. */
export function hasReached(position: Position | undefined, end: Position): boolean {
  return (position?.offset ?? 0) >= end.offset && isOfTopic(position ?? {}, end.topicId)
}

/** Reads every partition of some topics, outside any group, and takes up partitions that are added later. */
export class Follower {
  readonly intake: Intake
  readonly #context: RoleContext
  readonly #topics: readonly string[]
  readonly #startAt: (topic: string, range: Range, partitions: number) => number
  readonly #reader: Reader
  readonly #partitions = new Map<string, Followed>()
  /** The topics whose first partitions have been found. */
  readonly #begun = new Set<string>()
  #discoveredAt: number | undefined
  #trickling = false
  #starts = 0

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
    this.intake = new Intake(context, topics)
    gauge('streamscore.lag', (report) => {
      for (const { topic, partition, offset, highWatermark } of this.partitions) {
        report(highWatermark - offset, { role: context.role, topic, partition })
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
    const fresh = this.#topics.filter((topic) => !this.#begun.has(topic))
    for (const topic of fresh) this.#begun.add(topic)
    this.#discoveredAt = performance.now()
    return this.#topics.flatMap((topic, i) =>
      found[i].map((range) => {
        const place = { topic, partition: range.partition }
        if (!this.#partitions.has(placeKey(place))) {
          const offset = fresh.includes(topic) ? this.#startAt(topic, range, found[i].length) : range.start
          const { topicId, end, highWatermark } = range
          this.#partitions.set(placeKey(place), { ...place, topicId, offset, end, highWatermark })
          this.resume(place)
        }
        return { ...place, topicId: range.topicId, offset: range.end }
      }),
    )
  }

  /** Resolves once `reached` holds for where the topics end now, or `signal` aborts. */
  async caughtUp(
    signal: AbortSignal,
    reached: (ends: Position[]) => boolean = (ends) => this.reached(ends),
  ): Promise<void> {
    const ask = async (): Promise<Position[]> =>
      (await this.#context.health.persist(signal, () => this.ends())) ?? []
    let starts = this.#starts
    for (let ends = await ask(); !signal.aborted && !reached(ends); await sleep(10, signal)) {
      if (starts === this.#starts) continue
      starts = this.#starts
      ends = await ask()
    }
  }

  /** Whether `poll` has given everything before `ends`. */
  reached(ends: readonly Position[]): boolean {
    return ends.every((end) => hasReached(this.#partitions.get(placeKey(end)), end))
  }

  /** The next batches, ready to decode. It outlasts any outage, and gives none once `signal` aborts. */
  async poll(signal: AbortSignal, mapping?: Mapping, filter?: RecordFilter): Promise<Batch[]> {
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
      return this.#read(filter).finally(() => signal.removeEventListener('abort', wake))
    })
    const batches = fetched ?? []
    await health.persist(signal, () =>
      decoder.prepare(
        batches.flatMap((batch) => batch.records),
        mapping,
      ),
    )
    if (signal.aborted) return []
    for (const batch of batches) {
      const { topicId, next: offset, end, highWatermark } = batch
      Object.assign(this.#partitions.get(placeKey(batch)) as Followed, {
        topicId,
        offset,
        end,
        highWatermark,
      })
      this.intake.heard(batch)
      this.intake.took(batch, batch.passedOver)
    }
    this.#trickling =
      batches.some(({ from, next }) => next > from) && batches.every(({ next, end }) => next >= end)
    if (batches.length > 0) health.progressed()
    return batches
  }

  async #read(filter: RecordFilter | undefined): Promise<(Batch & { passedOver?: number })[]> {
    if (!filter) return this.#reader.poll(POLL_MS)
    return (await this.#reader.pollPacked(POLL_MS)).map((batch) => {
      const records = batch.records.copiesOf(filter(batch))
      return { ...batch, records, passedOver: batch.records.length - records.length }
    })
  }

  /** Forgets every position in `topics`, so that `startAt` is asked again. Call it between polls. */
  startOver(topics: readonly string[] = this.#topics): void {
    for (const place of this.partitions.filter(({ topic }) => topics.includes(topic))) {
      this.pause(place)
      this.#partitions.delete(placeKey(place))
    }
    for (const topic of topics) this.#begun.delete(topic)
    this.#starts++
    this.#discoveredAt = undefined
  }

  /** Says that nothing will read a batch from `poll` again, so that its memory can serve a later one. */
  release(batch: Batch): void {
    this.#reader.release?.(batch)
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
