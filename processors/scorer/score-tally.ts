import { counter, histogram, topicLabel } from '../../base/telemetry/instruments.ts'
import type { Topics } from '../../broker/topics.ts'
import { UNREADABLE_CODES } from '../../schemas/unreadable.ts'
import type { Scored } from './batch-scorer.ts'

/** What a scorer has committed, for its metrics and its summary. */
export class ScoreTally {
  /** By class. */
  readonly predictions: [number, number] = [0, 0]
  deadLetters = 0
  readonly #topics: Topics
  readonly #sent = counter('messaging.client.sent.messages')
  readonly #byClass = counter('streamscore.predictions')
  readonly #byCode = counter('streamscore.dead_letters')
  readonly #transactions = counter('streamscore.transactions')
  readonly #latency = histogram('streamscore.latency_seconds')

  constructor(topics: Topics) {
    this.#topics = topics
    // A series that first appears at 1 shows no increase, and so would raise no alert.
    for (const code of UNREADABLE_CODES) this.#byCode.add(0, { code })
    for (const outcome of ['committed', 'failed']) this.#transactions.add(0, { outcome })
  }

  transacted(outcome: 'committed' | 'failed'): void {
    this.#transactions.add(1, { outcome })
  }

  committed({ predictions, ones, codes, producedAt }: Scored, classes: readonly [string, string]): void {
    for (const [label, count] of [predictions.length - ones, ones].entries()) {
      this.predictions[label] += count
      if (count > 0) this.#byClass.add(count, { class: classes[label] })
    }
    this.#sent.add(predictions.length, topicLabel(this.#topics.predictions))
    const now = Date.now()
    for (let i = 0; i < predictions.length; i++) this.#latency.record(Math.max(0, now - producedAt[i]) / 1000)

    if (codes.length === 0) return
    this.deadLetters += codes.length
    this.#sent.add(codes.length, topicLabel(this.#topics.deadLetters))
    for (const code of codes) this.#byCode.add(1, { code })
  }
}
