import { StreamscoreError } from '../../base/errors.ts'
import { sleep } from '../../base/waiting.ts'
import type { NewRecord, OfTopic, Place, Progress, Transactor, Write } from '../broker.ts'
import { reached } from '../commit-steps.ts'
import { isOfTopic, placeKey } from '../read.ts'
import { encodeBatch, nextSequence } from '../record-batch.ts'
import type { Cluster } from './cluster.ts'
import { kafkaType, type Purpose } from './errors.ts'
import type { ProducerIdentity, Session } from './kafkajs.ts'
import { decodeMetadata, encodeMetadata } from './offset-metadata.ts'
import { produceRequest } from './requests/produce.ts'
import { stableOffsetRequest } from './requests/stable-offset.ts'
import { explainNoCoordinator } from './topic-admin.ts'

const BUSY_PATIENCE_MS = 10_000

/**
 * Sends a request to the transaction's coordinator, again while that is still writing the markers of the
 * transaction before. Nothing else is ever sent twice: a late duplicate could end a later transaction.
 */
async function coordinate<T>(
  cluster: Cluster,
  id: string,
  request: (session: Session) => Promise<T>,
  purpose: Purpose = { action: `run transaction ${id}` },
): Promise<T> {
  const deadline = performance.now() + BUSY_PATIENCE_MS
  for (let pauseMs = 1; ; pauseMs = Math.min(100, pauseMs * 2)) {
    try {
      return await cluster.askCoordinator({ kind: 'transaction', id }, purpose, request)
    } catch (error) {
      if (kafkaType(error) !== 'CONCURRENT_TRANSACTIONS' || performance.now() > deadline) throw error
      await sleep(pauseMs)
    }
  }
}

export class KafkaTransactor implements Transactor {
  readonly #cluster: Cluster
  readonly #identity: ProducerIdentity & { transactionalId: string }
  readonly #sequences = new Map<string, number>()
  #spent = false

  /** The coordinator answers only once the id's last transaction has been committed or aborted everywhere. */
  static async takeOver(
    cluster: Cluster,
    transactionalId: string,
    timeoutMs: number,
  ): Promise<KafkaTransactor> {
    const { producerId, producerEpoch } = await coordinate(cluster, transactionalId, (session) =>
      session.initProducerId({ transactionalId, transactionTimeout: timeoutMs }),
    ).catch((error) => explainNoCoordinator(cluster, 'transaction', error))
    return new KafkaTransactor(cluster, { transactionalId, producerId, producerEpoch })
  }

  private constructor(cluster: Cluster, identity: ProducerIdentity & { transactionalId: string }) {
    this.#cluster = cluster
    this.#identity = identity
  }

  async resumeAt(group: string, place: Place & OfTopic): Promise<number | undefined> {
    const { offset, metadata } = await this.#cluster.askCoordinator(
      { kind: 'group', id: group },
      {
        action: `read the offsets of group ${group} in ${place.topic}`,
        needs: [`Read on topic ${place.topic}`],
      },
      (session) => session.send(stableOffsetRequest(group, place)),
    )
    return offset >= 0 && isOfTopic(decodeMetadata(metadata), place.topicId) ? offset : undefined
  }

  async commit(all: readonly Write[], progress?: Progress): Promise<void> {
    const id = this.#identity.transactionalId
    if (this.#spent)
      throw new StreamscoreError('fenced', `Transaction ${id} has failed and must be taken over.`)
    const writes = all.filter(({ records }) => records.length > 0)
    if (writes.length === 0 && !progress) return
    this.#spent = true
    const run = (): Promise<void> => this.#run(writes, progress)
    await (writes.length > 0 ? this.#cluster.writeQuota.inTurn(run) : run())
    this.#spent = false
  }

  async #run(writes: readonly Write[], progress: Progress | undefined): Promise<void> {
    const id = this.#identity.transactionalId
    await Promise.all([
      ...writes.map((write) => this.#enlist(write)),
      progress && this.#enlistGroup(progress),
    ])
    reached('begun', id)
    for (const write of writes)
      await this.#cluster.batchLimits.send(write.topic, write.records, (batch) => this.#send(write, batch))
    reached('sent', id)
    // One after the other: a broker that verifies two requests of one transaction at once fails the first.
    if (progress) await this.#sendOffset(progress)
    reached('offsets-sent', id)
    await coordinate(this.#cluster, id, (session) =>
      session.endTxn({ ...this.#identity, transactionResult: true }),
    )
    reached('committed', id)
  }

  /** A request for each partition, so that a refusal can name its topic. */
  async #enlist({ topic, partition }: Write): Promise<void> {
    const topics = [{ topic, partitions: [partition] }]
    await coordinate(
      this.#cluster,
      this.#identity.transactionalId,
      (session) => session.addPartitionsToTxn({ ...this.#identity, topics }),
      {
        action: `write to ${topic} in transaction ${this.#identity.transactionalId}`,
        needs: [`Write on topic ${topic}`],
      },
    )
  }

  async #enlistGroup({ group }: Progress): Promise<void> {
    await coordinate(
      this.#cluster,
      this.#identity.transactionalId,
      (session) => session.addOffsetsToTxn({ ...this.#identity, groupId: group }),
      { action: `commit the offsets of group ${group}`, needs: [`Read on group ${group}`] },
    )
  }

  async #send(place: Place, records: readonly NewRecord[]): Promise<void> {
    const { transactionalId, producerId, producerEpoch } = this.#identity
    const sequence = this.#sequences.get(placeKey(place)) ?? 0
    const producer = { producerId: Number(producerId), epoch: producerEpoch, sequence, transactional: true }
    const batch = encodeBatch(records, 0, producer)
    await this.#cluster.askLeader(place, 'Write', (to) =>
      to.send(produceRequest(to, place, batch, transactionalId)),
    )
    this.#sequences.set(placeKey(place), nextSequence(sequence, records.length))
  }

  async #sendOffset(progress: Progress): Promise<void> {
    const { group, topic, partition, offset } = progress
    const topics = [
      { topic, partitions: [{ partition, offset: String(offset), metadata: encodeMetadata(progress) }] },
    ]
    await this.#cluster.askCoordinator(
      { kind: 'group', id: group },
      { action: `commit the offsets of group ${group}`, needs: [`Read on topic ${topic}`] },
      (session) => session.txnOffsetCommit({ ...this.#identity, groupId: group, topics }),
    )
  }
}
