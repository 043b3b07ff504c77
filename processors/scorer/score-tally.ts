import { counter, histogram, topicLabel } from '../../base/telemetry/instruments.ts'
import type { Topics } from '../../broker/topics.ts'
import { UNREADABLE_CODES } from '../../schemas/unreadable.ts'
import type { Scored } from './batch-scorer.ts'

/** Classes after these share one series. They are chosen by number, so that every replica names the same ones. */
const NAMED_CLASSES = 100
/** The SDK would make an empty object for each record. */
const NO_LABELS = {}

/** What a scorer has committed, for its metrics and its summary. */
export class ScoreTally {
  predictions = 0
  readonly byClass: number[] = []
  deadLetters = 0
  deletions = 0
  readonly #topics: Topics
  readonly #sent = counter('messaging.client.sent.messages')
  readonly #byClass = counter('streamscore.predictions')
  readonly #byCode = counter('streamscore.dead_letters')
  readonly #deletions = counter('streamscore.deletions')
  readonly #transactions = counter('streamscore.transactions')
  readonly #latency = histogram('streamscore.latency_seconds')

  constructor(topics: Topics) {
    this.#topics = topics
    // A series that first appears at 1 shows no increase, and so would raise no alert.
    for (const code of UNREADABLE_CODES) this.#byCode.add(0, { code })
    for (const kind of ['tombstone', 'delete']) this.#deletions.add(0, { kind })
    for (const outcome of ['committed', 'failed']) this.#transactions.add(0, { outcome })
  }

  transacted(outcome: 'committed' | 'failed'): void {
    this.#transactions.add(1, { outcome })
  }

  committed(
    { predictions, byClass, codes, deletions, producedAt }: Scored,
    classes: readonly string[],
  ): void {
    this.predictions += predictions.length
    for (const [label, count] of byClass.entries()) {
      this.byClass[label] = (this.byClass[label] ?? 0) + count
      if (count > 0) this.#byClass.add(count, { class: label < NAMED_CLASSES ? classes[label] : '(other)' })
    }
    this.#sent.add(predictions.length, topicLabel(this.#topics.predictions))
    const now = Date.now()
    for (let i = 0; i < predictions.length; i++)
      this.#latency.record(Math.max(0, now - producedAt[i]) / 1000, NO_LABELS)

    this.deletions += deletions.length
    for (const kind of deletions) this.#deletions.add(1, { kind })
    if (codes.length === 0) return
    this.deadLetters += codes.length
    this.#sent.add(codes.length, topicLabel(this.#topics.deadLetters))
    for (const code of codes) this.#byCode.add(1, { code })
  }
}
