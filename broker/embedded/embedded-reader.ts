import { Notifier } from '../../base/waiting.ts'
import type { Batch, Place, Position, Reader } from '../broker.ts'
import type { FetchedRecords } from '../packed-records.ts'
import { placeKey, unpacked } from '../read.ts'
import type { Store } from './store.ts'

const IDLE_REPORT_MS = 500
/** Writes by other processes are found by looking: often while they keep coming, seldom when idle. */
const FIRST_LOOK_MS = 2
const SLOWEST_LOOK_MS = 200

export class EmbeddedReader implements Reader {
  readonly #store: Store
  readonly #onClose: () => void
  readonly #positions = new Map<string, Position>()
  readonly #notifier = new Notifier()
  #lookMs = FIRST_LOOK_MS
  #reportedAt = Number.NEGATIVE_INFINITY
  #woken = false

  constructor(store: Store, onClose: () => void) {
    this.#store = store
    this.#onClose = onClose
  }

  seek({ topic, partition, offset }: Position): void {
    this.#positions.set(placeKey({ topic, partition }), { topic, partition, offset })
    this.#reportedAt = Number.NEGATIVE_INFINITY
    this.#notifier.notify()
  }

  drop(place: Place): void {
    this.#positions.delete(placeKey(place))
  }

  async poll(waitMs: number): Promise<Batch[]> {
    return (await this.pollPacked(waitMs)).map(unpacked)
  }

  async pollPacked(waitMs: number): Promise<Batch<FetchedRecords>[]> {
    const deadline = performance.now() + waitMs
    // Reading needs no I/O, so without this a backlog would keep timers and signals waiting.
    await new Promise(setImmediate)
    while (!this.#woken) {
      const batches = this.#look()
      if (batches.length > 0) return batches
      const remainingMs = deadline - performance.now()
      if (remainingMs <= 0) break
      await this.#notifier.wait(Math.min(this.#lookMs, remainingMs))
      this.#lookMs = Math.min(SLOWEST_LOOK_MS, this.#lookMs * 1.5)
    }
    this.#woken = false
    return []
  }

  #look(): Batch<FetchedRecords>[] {
    if (this.#positions.size === 0) return []
    this.#store.refresh()
    const batches = [...this.#positions.values()].map((position) => this.#store.read(position))
    const moved = batches.filter(({ from, next }) => next > from)
    if (moved.length > 0) this.#lookMs = FIRST_LOOK_MS
    for (const { topic, partition, next } of moved) {
      this.#positions.set(placeKey({ topic, partition }), { topic, partition, offset: next })
    }
    if (performance.now() - this.#reportedAt < IDLE_REPORT_MS) return moved
    this.#reportedAt = performance.now()
    return batches
  }

  /** This process has written to `place`. */
  notice(place: Place): void {
    if (this.#positions.has(placeKey(place))) this.#notifier.notify()
  }

  wake(): void {
    this.#woken = true
    this.#notifier.notify()
  }

  async close(): Promise<void> {
    this.#positions.clear()
    this.wake()
    this.#onClose()
  }
}
