import { Notifier, sleep } from '../../base/waiting.ts'

interface Parcel<T> {
  items: T[]
  /** When it is due, once that is known. */
  dueAt: number | undefined
  scheduled: Promise<unknown>
}

/**
 * Holds items until they are due, and sends them in the order that they were added. One write is in flight at a
 * time, and takes all that is due, so a slow broker makes the writes larger and not the line longer.
 */
export class DelayLine<T> {
  readonly #send: (items: T[]) => Promise<void>
  readonly #signal: AbortSignal
  readonly #parcels: Parcel<T>[] = []
  readonly #shortened = new Notifier()
  #held = 0
  #sending: Promise<void> | undefined

  /** `send` must not reject. Once `signal` aborts, what is held is dropped. */
  constructor(send: (items: T[]) => Promise<void>, signal: AbortSignal) {
    this.#send = send
    this.#signal = signal
  }

  /** `dueAt` is by `performance.now()`. */
  add(items: T[], dueAt: Promise<number>): void {
    if (items.length === 0) return
    const scheduled = dueAt.then((at) => {
      parcel.dueAt = at
    })
    const parcel: Parcel<T> = { items, dueAt: undefined, scheduled }
    this.#parcels.push(parcel)
    this.#held += items.length
    this.#sending ??= this.#drain()
  }

  /** Resolves once no more than `most` items are unsent. Only one caller may wait at a time. */
  async downTo(most: number): Promise<void> {
    while (this.#held > most) await this.#shortened.wait()
  }

  async #drain(): Promise<void> {
    const parcels = this.#parcels
    while (parcels.length > 0) {
      await parcels[0].scheduled
      const waitMs = (parcels[0].dueAt as number) - performance.now()
      if (waitMs > 0) await sleep(waitMs, this.#signal)
      const now = performance.now()
      const early = parcels.findIndex(({ dueAt }, i) => i > 0 && (dueAt === undefined || dueAt > now))
      const items = parcels.splice(0, early < 0 ? parcels.length : early).flatMap((parcel) => parcel.items)
      if (!this.#signal.aborted) await this.#send(items)
      this.#held -= items.length
      this.#shortened.notify()
    }
    this.#sending = undefined
  }
}
