import { sleep } from '../../base/waiting.ts'
import type { Broker, NewRecord } from '../../broker/broker.ts'
import { syntheticInspections } from '../../producers/sample/generate.ts'
import { encodeAvro } from '../../schemas/codec/encoders.ts'

const TICK_MS = 50
const IN_FLIGHT = 200
/** check.py expects a dead letter for exactly these numbers. */
export const POISON_EVERY = 997

/** Numbered synthetic reports, some of them poison, written through our own idempotent producer. */
export class Feed {
  /** Records 0 to this, less one, have been acknowledged. */
  acknowledged = 0
  readonly #broker: Broker
  readonly #topic: string
  readonly #reports = [...syntheticInspections()]
  #next = 0

  constructor(broker: Broker, topic: string) {
    this.#broker = broker
    this.#topic = topic
  }

  /** Writes at `perSecond` until `signal` aborts, then flat out until there are at least `least`. */
  async run(perSecond: number, signal: AbortSignal, least: number): Promise<void> {
    const inFlight: Promise<number>[] = []
    while (!signal.aborted || this.#next < least) {
      const count = signal.aborted
        ? Math.min(5000, least - this.#next)
        : Math.ceil((perSecond * TICK_MS) / 1000)
      const records = Array.from({ length: count }, () => this.#record(this.#next++))
      const write = this.#broker.append(this.#topic, records).then(() => count)
      // Its failure is thrown below, in its turn.
      write.catch(() => {})
      inFlight.push(write)
      while (inFlight.length > (signal.aborted ? 2 : IN_FLIGHT))
        this.acknowledged += await (inFlight.shift() as Promise<number>)
      await sleep(TICK_MS, signal)
    }
    for (const write of inFlight) this.acknowledged += await write
  }

  #record(number: number): NewRecord {
    const key = Buffer.from(String(number))
    // With no date, each report is the newest, so the window keeps moving.
    const value = encodeAvro('inspection', {
      ...this.#reports[number % this.#reports.length],
      id: String(number),
      date: null,
    })
    if (number % POISON_EVERY !== POISON_EVERY - 1) return { key, value }
    return { key, value: [value.subarray(0, 14), Buffer.from('not a record'), null][number % 3] }
  }
}
