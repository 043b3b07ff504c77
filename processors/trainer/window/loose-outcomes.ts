import { compareOrigins, type HeldOutcome } from './entry.ts'
import { Heap } from './heap.ts'

/**
 * Outcomes whose report is not in the window: it has yet to come, or has left and may be produced again.
 * Withdrawals are kept apart, so that no number of ordinary outcomes can make a withdrawn label come back.
 */
export class LooseOutcomes {
  /** How many have never met their report. */
  early = 0
  readonly #byId = new Map<string, HeldOutcome>()
  readonly #labels = new Heap<HeldOutcome>(compareOrigins)
  readonly #withdrawals = new Heap<HeldOutcome>(compareOrigins)

  get(id: string): HeldOutcome | undefined {
    return this.#byId.get(id)
  }

  values(): Iterable<HeldOutcome> {
    return this.#byId.values()
  }

  /** Adds `outcome`, and gives the oldest of its kind if that no longer fits within `limit`. */
  add(outcome: HeldOutcome, limit: number): HeldOutcome | undefined {
    const heap = this.#heapOf(outcome)
    this.#byId.set(outcome.id, outcome)
    heap.add(outcome)
    if (!outcome.joined) this.early++
    return heap.size > limit ? this.take((heap.least as HeldOutcome).id) : undefined
  }

  take(id: string): HeldOutcome | undefined {
    const outcome = this.#byId.get(id)
    if (!outcome) return undefined
    this.#byId.delete(id)
    this.#heapOf(outcome).remove(outcome)
    if (!outcome.joined) this.early--
    return outcome
  }

  #heapOf({ label }: HeldOutcome): Heap<HeldOutcome> {
    return label === null ? this.#withdrawals : this.#labels
  }
}
