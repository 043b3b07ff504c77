import { BufferPool } from '../../base/buffer-pool.ts'
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { allOrFirstFailure, sleep } from '../../base/waiting.ts'
import type { Fencing, Generation, OfTopic, Place, Progress, Records, Transactor, Write } from '../broker.ts'
import { reached } from '../commit-steps.ts'
import { isOfTopic, placeKey } from '../read.ts'
import { encodeBatch, nextSequence } from '../record-batch.ts'
import { BatchSender } from './batch-sender.ts'
import type { Cluster } from './cluster.ts'
import { kafkaType, type Purpose } from './errors.ts'
import type { InTransaction, ProducerIdentity, Session } from './kafkajs.ts'
import { decodeMetadata } from './offset-metadata.ts'
import { addPartitionsRequest } from './requests/add-partitions.ts'
import { stableOffsetRequest } from './requests/stable-offset.ts'
import { txnOffsetCommitRequest } from './requests/txn-offset-commit.ts'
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
  const began = performance.now()
  for (;;) {
    try {
      return await cluster.askCoordinator({ kind: 'transaction', id }, purpose, request)
    } catch (error) {
      const waitedMs = performance.now() - began
      if (kafkaType(error) !== 'CONCURRENT_TRANSACTIONS' || waitedMs > BUSY_PATIENCE_MS) throw error
      // A pause that doubled could also double the delay.
      await sleep(Math.min(100, 1 + waitedMs / 8))
    }
  }
}

export class KafkaTransactor implements Transactor {
  readonly #cluster: Cluster
  readonly #identity: InTransaction
  readonly #generation: Generation | undefined
  readonly #sender: BatchSender
  readonly #sequences = new Map<string, number>()
  readonly #batches = new BufferPool()
  /** The group whose offsets the open transaction may commit. */
  #group: string | undefined
  #spent = false

  /** The coordinator answers only once the id's last transaction has been committed or aborted everywhere. */
  static async takeOver(
    cluster: Cluster,
    transactionalId: string,
    timeoutMs: number,
    fencing?: Fencing,
  ): Promise<KafkaTransactor> {
    const take = (id: string): Promise<ProducerIdentity> =>
      coordinate(cluster, id, (session) =>
        session.initProducerId({ transactionalId: id, transactionTimeout: timeoutMs }),
      )
    const [{ producerId, producerEpoch }] = await allOrFirstFailure(
      [transactionalId, ...(fencing?.otherIds ?? [])].map(take),
    ).catch((error) => explainNoCoordinator(cluster, 'transaction', error))
    return new KafkaTransactor(cluster, { transactionalId, producerId, producerEpoch }, fencing?.generation)
  }

  private constructor(cluster: Cluster, identity: InTransaction, generation: Generation | undefined) {
    this.#cluster = cluster
    this.#identity = identity
    this.#generation = generation
    this.#sender = new BatchSender(cluster, identity.transactionalId)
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

  async begin(group: string): Promise<void> {
    // Under a quota a transaction must wait its turn before it begins, or it could time out.
    if (this.#cluster.writeQuota.isInForce) return
    await this.#attempt(() => this.#enlistGroup(group))
  }

  async commit(all: readonly Write[], ...progress: Progress[]): Promise<void> {
    const writes = all.filter(({ records }) => records.length > 0)
    const run = (): Promise<void> => this.#run(writes, progress)
    await this.#attempt(async () => {
      if (writes.length > 0) await this.#cluster.writeQuota.inTurn(run)
      else if (progress.length > 0) await run()
    })
  }

  /** A failure leaves the transactor spent. */
  async #attempt(step: () => Promise<void>): Promise<void> {
    const id = this.#identity.transactionalId
    if (this.#spent)
      throw new StreamscoreError('fenced', `Transaction ${id} has failed and must be taken over.`)
    this.#spent = true
    await step()
    this.#spent = false
  }

  async #run(writes: readonly Write[], progress: readonly Progress[]): Promise<void> {
    const id = this.#identity.transactionalId
    const topics = [...new Set(writes.map(({ topic }) => topic))]
    await Promise.all([
      ...topics.map((topic) => this.#enlist(topic, writes)),
      progress.length > 0 && this.#enlistGroup(progress[0].group),
    ])
    reached('begun', id)
    const places = [...new Set(writes.map(placeKey))]
    await allOrFirstFailure(
      places.map((key) => this.#write(writes.filter((write) => placeKey(write) === key))),
    )
    reached('sent', id)
    // After the records: a broker that verifies two requests of one transaction at once fails the first.
    if (progress.length > 0) await this.#sendOffsets(progress)
    reached('offsets-sent', id)
    await this.#end(true)
    reached('committed', id)
  }

  async #end(transactionResult: boolean): Promise<void> {
    this.#group = undefined
    await coordinate(this.#cluster, this.#identity.transactionalId, (session) =>
      session.endTxn({ ...this.#identity, transactionResult }),
    )
  }

  /** A request for each topic, so that a refusal can name it. */
  async #enlist(topic: string, writes: readonly Write[]): Promise<void> {
    const partitions = new Set(writes.flatMap((write) => (write.topic === topic ? write.partition : [])))
    await coordinate(
      this.#cluster,
      this.#identity.transactionalId,
      (session) => session.send(addPartitionsRequest(this.#identity, topic, [...partitions])),
      {
        action: `write to ${topic} in transaction ${this.#identity.transactionalId}`,
        needs: [`Write on topic ${topic}`],
      },
    )
  }

  async #enlistGroup(group: string): Promise<void> {
    if (group === this.#group) return
    await coordinate(
      this.#cluster,
      this.#identity.transactionalId,
      (session) => session.addOffsetsToTxn({ ...this.#identity, groupId: group }),
      { action: `commit the offsets of group ${group}`, needs: [`Read on group ${group}`] },
    )
    this.#group = group
  }

  /** Writes to one partition, in order. */
  async #write(writes: readonly Write[]): Promise<void> {
    for (const write of writes)
      await this.#cluster.batchLimits.send(write.topic, write.records, (batch) => this.#send(write, batch))
  }

  async #send({ topic, partition }: Place, records: Records): Promise<void> {
    const { producerId, producerEpoch } = this.#identity
    const key = placeKey({ topic, partition })
    const sequence = this.#sequences.get(key) ?? 0
    const producer = { producerId: Number(producerId), epoch: producerEpoch, sequence, transactional: true }
    const bytes = encodeBatch(records, 0, producer, this.#batches)
    await this.#sender.send({ topic, partition, bytes })
    // Only an answer shows that the socket has done with it.
    this.#batches.giveBack(bytes.buffer)
    this.#sequences.set(key, nextSequence(sequence, records.length))
  }

  async #sendOffsets(progress: readonly Progress[]): Promise<void> {
    const [{ group, topic }] = progress
    try {
      await this.#cluster.askCoordinator(
        { kind: 'group', id: group },
        { action: `commit the offsets of group ${group}`, needs: [`Read on topic ${topic}`] },
        (session) => session.send(txnOffsetCommitRequest(this.#identity, progress, this.#generation)),
      )
    } catch (error) {
      // If we took the id after its rightful owner did, nobody else will end this, and it would hold readers up.
      if (hasCode(error, 'fenced')) await this.#end(false).catch(() => {})
      throw error
    }
  }
}
