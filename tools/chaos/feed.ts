import { sleep } from '../../base/waiting.ts'
import type { Broker, NewRecord } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import { syntheticInspections } from '../../producers/sample/generate.ts'
import { encodeAvro } from '../../schemas/codec/encoders.ts'

const TICK_MS = 50
const IN_FLIGHT = 200
/** check.py expects a dead letter for exactly these numbers. */
export const POISON_EVERY = 997

/** How the trainer reads the nested JSON that named topics are fed with. */
export const FOREIGN_DATASET = {
  id: 'ticket_id',
  text: 'body.text',
  classes: ['Fail', 'Pass'],
  label: { column: 'verdict' },
}

/** Numbered synthetic reports, some of them poison, and changes to their labels, through our own idempotent producer. */
export class Feed {
  /** Records 0 to this, less one, have been acknowledged. */
  acknowledged = 0
  /** How many were sent after `signal` aborted. */
  sentAfter = 0
  readonly #broker: Broker
  readonly #topics: Topics
  readonly #isForeign: boolean
  readonly #reports = [...syntheticInspections()]
  #next = 0

  constructor(broker: Broker, topics: Topics) {
    this.#broker = broker
    this.#topics = topics
    this.#isForeign = topics.named.size > 0
  }

  /** Writes at `perSecond` until `signal` aborts, then flat out until there are at least `least`. */
  async run(perSecond: number, signal: AbortSignal, least: number): Promise<void> {
    const inFlight: Promise<number>[] = []
    while (!signal.aborted || this.#next < least) {
      const count = signal.aborted
        ? Math.min(5000, least - this.#next)
        : Math.ceil((perSecond * TICK_MS) / 1000)
      if (signal.aborted) this.sentAfter += count
      const records = Array.from({ length: count }, () => this.#record(this.#next++))
      const outcomes = records.flatMap((_, i) => this.#outcome(this.#next - count + i))
      const write = Promise.all([
        this.#broker.append(this.#topics.inspections, records),
        this.#broker.append(this.#topics.outcomeSources[0], outcomes),
      ]).then(() => count)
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
    const report = { ...this.#reports[number % this.#reports.length], id: String(number), date: null }
    const value = this.#isForeign
      ? Buffer.from(
          JSON.stringify({ ticket_id: number, body: { text: report.violations }, verdict: report.results }),
        )
      : encodeAvro('inspection', report)
    if (number % POISON_EVERY !== POISON_EVERY - 1) return { key, value }
    // On the user's topic a tombstone is no poison.
    const poisons = [
      value.subarray(0, 14),
      Buffer.from('not a record'),
      this.#isForeign ? Buffer.alloc(0) : null,
    ]
    return { key, value: poisons[number % 3] }
  }

  /** One report in a hundred is followed by a correction or a withdrawal of a recent one, or an early outcome. */
  #outcome(number: number): NewRecord[] {
    if (number % 100 !== 99) return []
    const turn = Math.floor(number / 100)
    const id = String(Math.max(0, number - [7, 450, -20][turn % 3]))
    const results = ['Fail', 'Pass', 'Fail', 'Pass', null][turn % 5]
    const value = this.#isForeign
      ? Buffer.from(JSON.stringify({ ticket_id: id, verdict: results }))
      : encodeAvro('outcome', { id, results })
    return [{ key: Buffer.from(id), value }]
  }
}
