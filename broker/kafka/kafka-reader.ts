import { backoffMs, isPassing, Notifier, sleep } from '../../base/waiting.ts'
import type { Batch, Place, Position, Reader } from '../broker.ts'
import { FetchedRecords } from '../packed-records.ts'
import { isOfTopic, pastTheEnd, placeKey, unpacked } from '../read.ts'
import { type Cluster, toUse } from './cluster.ts'
import { committedRecords } from './committed-records.ts'
import { translate } from './errors.ts'
import type { Address } from './kafkajs.ts'
import type { Links } from './link.ts'
import { rangeOf } from './offsets.ts'
import { type FetchedPartition, fetchRequest } from './requests/fetch.ts'
import { refusal } from './requests/wire.ts'

const OFFSET_OUT_OF_RANGE = 1
/** Each empty answer costs a millisecond, and that is all that an idle role does. */
const IDLE_WAIT_MS = 900
/** A partition cannot join a fetch that is under way, so fetches are brief while partitions come and go. */
const BRIEF_WAIT_MS = 10
const SETTLE_MS = 1000

/** A partition being read. `seek` replaces it, which disowns any fetch still under way for the old one. */
interface Slot extends Position {
  /** Fetched and not yet returned. The partition is left out of fetches meanwhile. */
  ready?: Batch<FetchedRecords>
  /** Whether it has a place in a fetch, or is waiting after a failure. */
  busy: boolean
  failures: number
}

/** Keeps one fetch under way at each leader, so that the next batches arrive while the last are worked on. */
export class KafkaReader implements Reader {
  readonly #cluster: Cluster
  readonly #links: Links
  readonly #slots = new Map<string, Slot>()
  /** For each broker with a fetch under way, the partitions that wait for its next one. */
  readonly #queues = new Map<string, Slot[]>()
  readonly #notifier = new Notifier()
  /** The memory that each batch has a share in. */
  readonly #memory = new WeakMap<object, ArrayBufferLike | undefined>()
  /** What `pollPacked` gave last. */
  #lent: Batch<FetchedRecords>[] = []
  #failure: unknown
  #changedAt = 0

  constructor(cluster: Cluster) {
    this.#cluster = cluster
    this.#links = cluster.newLinks('consumer_byte_rate')
  }

  seek({ topic, topicId, partition, offset }: Position): void {
    const slot = { topic, topicId, partition, offset, busy: false, failures: 0 }
    this.#slots.set(placeKey(slot), slot)
    this.#changedAt = performance.now()
    queueMicrotask(() => this.#dispatch())
  }

  drop(place: Place): void {
    const ready = this.#slots.get(placeKey(place))?.ready
    if (ready) this.release(ready)
    this.#slots.delete(placeKey(place))
    this.#changedAt = performance.now()
  }

  async poll(waitMs: number): Promise<Batch[]> {
    const batches = await this.pollPacked(waitMs)
    // The caller may keep these records.
    this.#lent = []
    return batches.map((packed) => {
      const batch = unpacked(packed)
      this.#memory.set(batch, this.#memory.get(packed))
      return batch
    })
  }

  async pollPacked(waitMs: number): Promise<Batch<FetchedRecords>[]> {
    for (const batch of this.#lent.splice(0)) this.release(batch)
    await this.#notifier.wait(waitMs)
    const failure = this.#failure
    if (failure !== undefined) {
      this.#failure = undefined
      // Batches from the brokers that did answer are still due.
      this.#notifier.notify()
      throw failure
    }
    const batches: Batch<FetchedRecords>[] = []
    for (const slot of this.#slots.values()) {
      if (slot.ready) batches.push(slot.ready)
      slot.ready = undefined
    }
    this.#lent = [...batches]
    this.#dispatch()
    return batches
  }

  release(batch: object): void {
    const memory = this.#memory.get(batch)
    this.#memory.delete(batch)
    if (memory) this.#links.frames.giveBack(memory)
  }

  wake(): void {
    this.#notifier.notify()
  }

  async close(): Promise<void> {
    this.#slots.clear()
    this.#links.close()
    this.#notifier.notify()
  }

  #current(slot: Slot): boolean {
    return this.#slots.get(placeKey(slot)) === slot
  }

  #dispatch(): void {
    for (const slot of this.#slots.values()) {
      if (slot.busy || slot.ready) continue
      slot.busy = true
      this.#route(slot).catch((error) => this.#fail([slot], error))
    }
  }

  async #route(slot: Slot): Promise<void> {
    const { topicId, leaders } = await this.#cluster.layout(slot.topic, 'Read')
    if (isOfTopic(slot, topicId)) {
      slot.topicId = topicId
      this.#enqueue(await this.#cluster.leader(slot, 'Read'), slot)
      return
    }
    // The new topic may have fewer partitions.
    const range = slot.partition < leaders.length ? await rangeOf(this.#cluster, slot) : undefined
    const { start: next = 0, end = 0, highWatermark = 0 } = range ?? {}
    const { topic, partition, offset: from } = slot
    slot.ready = {
      topic,
      topicId,
      partition,
      records: new FetchedRecords(),
      from,
      next,
      end,
      highWatermark,
      lost: 0,
      replaced: true,
    }
    Object.assign(slot, { topicId, offset: next, busy: !range })
    this.#notifier.notify()
  }

  #enqueue(leader: Address, slot: Slot): void {
    const broker = `${leader.host}:${leader.port}`
    const queue = this.#queues.get(broker)
    if (queue) queue.push(slot)
    else void this.#serve(broker, leader, [slot])
  }

  async #serve(broker: string, leader: Address, queue: Slot[]): Promise<void> {
    this.#queues.set(broker, queue)
    do {
      // Lets the partitions that are dispatched together gather into one request.
      await new Promise(setImmediate)
      const slots = queue.splice(0).filter((slot) => this.#current(slot))
      if (slots.length > 0) await this.#fetch(leader, slots)
    } while (queue.length > 0)
    this.#queues.delete(broker)
  }

  async #fetch(leader: Address, slots: Slot[]): Promise<void> {
    const waitMs = performance.now() - this.#changedAt < SETTLE_MS ? BRIEF_WAIT_MS : IDLE_WAIT_MS
    // The broker fills a response in the order asked, so the order turns to starve no partition.
    const turn = Math.floor(Math.random() * slots.length)
    const turned = [...slots.slice(turn), ...slots.slice(0, turn)]
    try {
      const { partitions, memory } = await this.#links.call(leader, toUse(slots[0].topic, 'Read'), (to) =>
        to.send(fetchRequest(to, turned, waitMs)),
      )
      const answers = new Map(partitions.map((fetched) => [placeKey(fetched), fetched]))
      for (const slot of slots) {
        try {
          const fetched = answers.get(placeKey(slot))
          if (fetched?.errorCode === OFFSET_OUT_OF_RANGE) slot.ready = await this.#skipLost(slot)
          else if (fetched && this.#current(slot)) {
            slot.ready = this.#batchOf(slot, fetched)
            this.#links.frames.share(memory)
            this.#memory.set(slot.ready, memory)
          }
          slot.offset = slot.ready?.next ?? slot.offset
          slot.busy = false
          slot.failures = 0
        } catch (error) {
          void this.#fail([slot], error)
        }
      }
      this.#links.frames.giveBack(memory)
      this.#notifier.notify()
    } catch (error) {
      void this.#fail(slots, error)
    }
  }

  #batchOf({ topic, topicId, partition, offset }: Slot, fetched: FetchedPartition): Batch<FetchedRecords> {
    if (fetched.errorCode !== 0)
      throw translate(refusal(fetched.errorCode), toUse(topic, 'Read'), this.#cluster.location)
    const { records, next } = committedRecords(fetched, offset)
    const end = Math.max(next, fetched.stableEnd)
    const highWatermark = Math.max(end, fetched.highWatermark)
    return { topic, topicId, partition, records, from: offset, next, end, highWatermark, lost: 0 }
  }

  /** Nothing if the offset is out of range because the topic is a new one, which the next try will show. */
  async #skipLost(slot: Slot): Promise<Batch<FetchedRecords> | undefined> {
    const { topic, partition, offset } = slot
    this.#cluster.forget(topic)
    const { start, end, highWatermark, topicId } = await rangeOf(this.#cluster, slot)
    if (!isOfTopic(slot, topicId)) return undefined
    if (offset > highWatermark) throw pastTheEnd(slot, highWatermark)
    const next = Math.max(start, offset)
    return {
      topic,
      topicId,
      partition,
      records: new FetchedRecords(),
      from: offset,
      next,
      end,
      highWatermark,
      lost: next - offset,
    }
  }

  async #fail(all: Slot[], error: unknown): Promise<void> {
    const slots = all.filter((slot) => this.#current(slot))
    if (slots.length === 0) return
    const failures = Math.max(...slots.map((slot) => slot.failures++))
    for (const { topic } of slots) this.#cluster.forget(topic)
    // A leader that has merely moved is found again in a try or two, which is nothing to report.
    if (failures >= 2 || !isPassing(error)) {
      this.#failure = error
      this.#notifier.notify()
    }
    await sleep(backoffMs(failures))
    for (const slot of slots) slot.busy = false
    this.#dispatch()
  }
}
