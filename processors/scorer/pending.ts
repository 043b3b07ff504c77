import type { Scored } from './batch-scorer.ts'
import { MOST_RECORDS } from './transaction-size.ts'

/** Scoring pauses while this much waits for the transaction in hand. */
const MOST_BYTES = 8 << 20

/** What a stretch of one input partition became. */
export interface Output {
  partition: number
  /** The offset after that stretch. */
  next: number
  /** How many records it held. */
  records: number
  scored: Scored
  /** Called once it is committed. */
  committed(): void
}

/** The output that waits for a transaction, oldest first. */
export class Pending {
  records = 0
  #bytes = 0
  readonly #outputs: Output[] = []

  get isEmpty(): boolean {
    return this.#outputs.length === 0
  }

  get isFull(): boolean {
    return this.records >= MOST_RECORDS || this.#bytes >= MOST_BYTES
  }

  add(output: Output): void {
    this.#outputs.push(output)
    this.records += output.records
    this.#bytes += output.scored.bytes
  }

  /** Removes as many outputs as hold `most` records, and at least one. */
  take(most: number): Output[] {
    const outputs = this.#outputs
    let count = 1
    for (let records = outputs[0].records; count < outputs.length; count++) {
      records += outputs[count].records
      if (records > most) break
    }
    const taken = outputs.splice(0, count)
    for (const { records, scored } of taken) {
      this.records -= records
      this.#bytes -= scored.bytes
    }
    return taken
  }
}
