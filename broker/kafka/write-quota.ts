import { sleep } from '../../base/waiting.ts'

/** A quota is taken to be in force for this long after its last pause has ended. */
const MEMORY_MS = 15_000

/**
 * Keeps transactions from timing out under a produce quota. While one is in force they take turns, and each waits
 * for the broker's pause to end before it begins.
 */
export class WriteQuota {
  readonly #closed = new AbortController()
  #pausedUntil = Number.NEGATIVE_INFINITY
  #last: Promise<unknown> = Promise.resolve()

  throttled(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms)
  }

  get isInForce(): boolean {
    return performance.now() <= this.#pausedUntil + MEMORY_MS
  }

  inTurn(transaction: () => Promise<void>): Promise<void> {
    if (!this.isInForce) return transaction()
    const turn = this.#last.then(async () => {
      const { signal } = this.#closed
      while (performance.now() < this.#pausedUntil && !signal.aborted)
        await sleep(this.#pausedUntil - performance.now(), signal)
      await transaction()
    })
    this.#last = turn.catch(() => {})
    return turn
  }

  close(): void {
    this.#closed.abort()
  }
}
