const FIRST_RECORDS = 1000
const FEWEST_RECORDS = 10
export const MOST_RECORDS = 20_000

/** How many records go in one transaction. It follows how long they take, so that one ends well within its time-out. */
export class TransactionSize {
  readonly #targetMs: number
  #records = FIRST_RECORDS

  constructor(timeoutMs: number) {
    this.#targetMs = timeoutMs / 6
  }

  get records(): number {
    return this.#records
  }

  /** A transaction of `records` was committed, or failed, after `ms`. A quota delays the next, so it is no sign of room. */
  took(records: number, ms: number, throttled: boolean): void {
    if (ms > this.#targetMs) this.#records = Math.max(FEWEST_RECORDS, Math.floor(this.#records / 2))
    else if (ms < this.#targetMs / 4 && !throttled)
      this.#records = Math.min(MOST_RECORDS, Math.max(this.#records, 3 * records))
  }
}
