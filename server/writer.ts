import { StreamscoreError } from '../base/errors.ts'
import { counter, topicLabel } from '../base/telemetry/instruments.ts'
import { checkInputIsOurs } from '../broker/topics.ts'
import type { Decisions, Draft } from '../processors/review/decisions.ts'
import type { RoleContext } from '../processors/runtime/role.ts'
import { Publisher } from '../producers/publish/publisher.ts'
import type { Encoders } from '../schemas/codec/encoders.ts'
import type { Mapping } from '../schemas/dataset/mapping.ts'
import type { Inspection, Outcome } from '../schemas/records.ts'
import { inTime } from './deadline.ts'

/** Writes on behalf of requests, which cannot wait as long for a broker as a producer would. */
export class Writer {
  readonly #context: RoleContext
  readonly #createEncoders: () => Promise<Encoders>
  readonly #deadlineMs: number
  readonly #sent = counter('messaging.client.sent.messages')
  /** When each unsettled write began, oldest first. */
  readonly #pending = new Set<{ at: number }>()
  /** Made on first use, so that a registry that is down stops only the routes that need it. */
  #encoders: Encoders | undefined

  constructor(context: RoleContext, createEncoders: () => Promise<Encoders>, deadlineMs: number) {
    this.#context = context
    this.#createEncoders = createEncoders
    this.#deadlineMs = deadlineMs
  }

  async inspections(records: readonly Inspection[], mapping: Mapping): Promise<void> {
    checkInputIsOurs(this.#context.topics)
    return this.#publish(this.#context.topics.inspections, records.length, (to) =>
      to.inspections(records, mapping),
    )
  }

  outcomes(records: readonly Outcome[]): Promise<void> {
    return this.#publish(this.#context.topics.outcomes, records.length, (to) => to.answers(records))
  }

  decision(decisions: Decisions, draft: () => Draft): Promise<void> {
    return this.attempt(async () => {
      this.#encoders ??= await this.#createEncoders()
      await decisions.add(draft, this.#encoders.outcome)
    })
  }

  /** A write cannot be called back, so while one is overdue no more are begun: they would pile up in memory. */
  async attempt<T>(write: () => Promise<T>): Promise<T> {
    const [oldest] = this.#pending
    if (oldest && performance.now() - oldest.at > this.#deadlineMs) {
      throw new StreamscoreError('unavailable', 'The broker is not taking writes. Nothing was written.')
    }
    const began = { at: performance.now() }
    this.#pending.add(began)
    const late = `The write was not acknowledged within ${this.#deadlineMs / 1000} s. It may still take effect.`
    return inTime(
      write().finally(() => this.#pending.delete(began)),
      this.#deadlineMs,
      late,
    )
  }

  #publish(topic: string, count: number, write: (publisher: Publisher) => Promise<void>): Promise<void> {
    const { broker, topics } = this.#context
    return this.attempt(async () => {
      this.#encoders ??= await this.#createEncoders()
      await write(new Publisher(broker, topics, this.#encoders))
      this.#sent.add(count, topicLabel(topic))
    })
  }
}
