import { StreamscoreError } from '../../base/errors.ts'
import { count, oneLine } from '../../base/text/terminal.ts'
import type { Broker, Header } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { originHeaders } from '../../schemas/codec/outcome-origin.ts'
import { provenanceHeaders } from '../../schemas/codec/provenance.ts'
import type { Mapping } from '../../schemas/dataset/mapping.ts'
import { type Inspection, MAX_RECORD_BYTES, type Outcome } from '../../schemas/records.ts'

/** Writes reports and outcomes, keyed by id. Each call resolves once the broker has acknowledged all of it. */
export class Publisher {
  readonly #broker: Broker
  readonly #topics: Topics
  readonly #encoders: Encoders

  constructor(broker: Broker, topics: Topics, encoders: Encoders) {
    this.#broker = broker
    this.#topics = topics
    this.#encoders = encoders
  }

  /** `mapping` is what made the records, which a reader with another one needs to know. */
  inspections(records: readonly Inspection[], mapping?: Mapping): Promise<void> {
    const headers = provenanceHeaders(mapping?.provenance)
    return this.#publish(
      this.#topics.inspections,
      records,
      (record) => this.#encoders.inspection(record),
      headers,
    )
  }

  /** The results of a file, which say nothing of whether anyone has checked them. */
  outcomes(records: readonly Outcome[]): Promise<void> {
    const encode = (record: Outcome): Buffer => this.#encoders.outcome(record)
    return this.#publish(this.#topics.outcomes, records, encode, originHeaders('source'))
  }

  /** Outcomes that somebody sent about these very reports, so that each may confirm its report's result. */
  answers(records: readonly Outcome[]): Promise<void> {
    return this.#publish(this.#topics.outcomes, records, (record) => this.#encoders.outcome(record))
  }

  /** Encodes everything first, so that one record over the limit stops the whole call. */
  async #publish<T extends { id: string }>(
    topic: string,
    records: readonly T[],
    encode: (record: T) => Buffer,
    headers?: readonly Header[],
  ): Promise<void> {
    const encoded = records.map((record) => {
      const value = encode(record)
      if (value.length <= MAX_RECORD_BYTES) return { key: Buffer.from(record.id), value, headers }
      const size = `${count(value.length)} bytes, and the limit is ${MAX_RECORD_BYTES / 1024} KiB`
      throw new StreamscoreError('too-large', `The record with id ${oneLine(record.id, 60)} takes ${size}.`)
    })
    if (encoded.length > 0) await this.#broker.append(topic, encoded)
  }
}
