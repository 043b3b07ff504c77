import { hasCode } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import type { NewRecord, Place, Records } from '../broker.ts'
import { encodeBatch, nextSequence, type ProducerState } from '../record-batch.ts'
import type { Cluster } from './cluster.ts'
import { kafkaType } from './errors.ts'
import type { Session } from './kafkajs.ts'
import { checkProduced, produceRequest } from './requests/produce.ts'

/** Kafka's own delivery.timeout.ms: long enough for a cluster to restart. */
export const DELIVERY_TIMEOUT_MS = 120_000

const IDEMPOTENT_WRITE = 'before Kafka 2.8, IdempotentWrite on the cluster'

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
        const records = taken.flatMap((each) => each.records)
        await this.#cluster.batchLimits.send(this.#place.topic, records, (batch) => this.#send(batch))
        for (const { resolve } of taken) resolve()
      } catch (error) {
        // The broker may or may not have the batch, so this sequence cannot go on; nor may later records overtake.
        this.#producer = undefined
        for (const { reject } of [...taken, ...this.#waiting.splice(0)]) reject(error)
      }
    }
    this.#sending = false
  }

  async #send(records: Records): Promise<void> {
    let batch: Buffer | undefined
    await retrying(DELIVERY_TIMEOUT_MS, async () => {
      try {
        this.#producer ??= await this.#newProducer()
        batch ??= encodeBatch(records, 0, this.#producer)
        const batches = [{ ...this.#place, bytes: batch }]
        const send = async (to: Session): Promise<void> =>
          checkProduced(await to.send(produceRequest(to, batches, null)), this.#place)
        await this.#cluster.askLeader(this.#place, 'Write', send, IDEMPOTENT_WRITE)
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
    // Kafka asks for Write on any one topic, but refuses in the name of the cluster.
    const needs = `Write on topic ${this.#place.topic}, and ${IDEMPOTENT_WRITE}`
    const { producerId, producerEpoch } = await this.#cluster.askAny(
      { action: `write to ${this.#place.topic}`, needs: [needs] },
      (session) => session.initProducerId({ transactionalId: null, transactionTimeout: 0 }),
    )
    return { producerId: Number(producerId), epoch: producerEpoch, sequence: 0, transactional: false }
  }
}
