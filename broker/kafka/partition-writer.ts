import { hasCode } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import type { NewRecord, Place } from '../broker.ts'
import { encodeBatch, nextSequence, type ProducerState, slices } from '../record-batch.ts'
import type { Cluster } from './cluster.ts'
import { kafkaType } from './errors.ts'
import { produceRequest } from './requests.ts'

/** Kafka's own delivery.timeout.ms: long enough for a cluster to restart. */
export const DELIVERY_TIMEOUT_MS = 120_000

interface Waiting {
  records: readonly NewRecord[]
  resolve(): void
  reject(error: unknown): void
}

/**
 * Idempotent writes to one partition. One batch is in flight at a time, and is sent again under the same
 * sequence number until it is acknowledged; what arrives meanwhile joins the next batch.
 */
export class PartitionWriter {
  readonly #cluster: Cluster
  readonly #place: Place
  readonly #onTrouble: (error: unknown) => void
  #waiting: Waiting[] = []
  #sending = false
  #producer: ProducerState | undefined

  constructor(cluster: Cluster, place: Place, onTrouble: (error: unknown) => void) {
    this.#cluster = cluster
    this.#place = place
    this.#onTrouble = onTrouble
  }

  write(records: readonly NewRecord[]): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ records, resolve, reject })
      if (!this.#sending) void this.#drain()
    })
  }

  async #drain(): Promise<void> {
    this.#sending = true
    while (this.#waiting.length > 0) {
      const taken = this.#waiting.splice(0)
      try {
        for (const records of slices(taken.flatMap((each) => each.records))) await this.#send(records)
        for (const { resolve } of taken) resolve()
      } catch (error) {
        // The broker may or may not have the batch, so this sequence cannot go on; nor may later records overtake.
        this.#producer = undefined
        for (const { reject } of [...taken, ...this.#waiting.splice(0)]) reject(error)
      }
    }
    this.#sending = false
  }

  async #send(records: readonly NewRecord[]): Promise<void> {
    let batch: Buffer | undefined
    await retrying(DELIVERY_TIMEOUT_MS, async () => {
      try {
        this.#producer ??= await this.#newProducer()
        batch ??= encodeBatch(records, 0, this.#producer)
        const request = produceRequest(this.#place, batch, null)
        await this.#cluster.askLeader(this.#place, `write to ${this.#place.topic}`, (to) => to.send(request))
        this.#producer.sequence = nextSequence(this.#producer.sequence, records.length)
      } catch (error) {
        // The broker has forgotten this producer, and so cannot have stored the batch.
        if (/^(UNKNOWN_PRODUCER_ID|OUT_OF_ORDER_SEQUENCE_NUMBER)$/.test(kafkaType(error) ?? '')) {
          this.#producer = undefined
          batch = undefined
        }
        if (hasCode(error, 'unavailable')) this.#onTrouble(error)
        throw error
      }
    })
  }

  async #newProducer(): Promise<ProducerState> {
    const { producerId, producerEpoch } = await this.#cluster.askAny(
      `write to ${this.#place.topic}`,
      (session) => session.initProducerId({ transactionalId: null, transactionTimeout: 0 }),
    )
    return { producerId: Number(producerId), epoch: producerEpoch, sequence: 0, transactional: false }
  }
}
