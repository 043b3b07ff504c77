import { StreamscoreError } from '../../base/errors.ts'
import { sleep } from '../../base/waiting.ts'
import type { Place, Progress, Transactor, Write } from '../broker.ts'
import { reached } from '../commit-steps.ts'
import { placeKey } from '../read.ts'
import { encodeBatch, nextSequence, slices } from '../record-batch.ts'
import type { Cluster } from './cluster.ts'
import { kafkaType } from './errors.ts'
import type { ProducerIdentity, Session } from './kafkajs.ts'
import { produceRequest, stableOffsetRequest } from './requests.ts'

const BUSY_PATIENCE_MS = 10_000

/**
 * Sends a request to the transaction's coordinator, again while that is still writing the markers of the
 * transaction before. Nothing else is ever sent twice: a late duplicate could end a later transaction.
 */
async function coordinate<T>(
  cluster: Cluster,
  id: string,
  request: (session: Session) => Promise<T>,
  action = 'run',
): Promise<T> {
  const deadline = performance.now() + BUSY_PATIENCE_MS
  for (let pauseMs = 1; ; pauseMs = Math.min(100, pauseMs * 2)) {
    try {
      return await cluster.askCoordinator({ kind: 'transaction', id }, `${action} transaction ${id}`, request)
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
    )
    return new KafkaTransactor(cluster, { transactionalId, producerId, producerEpoch })
  }

  private constructor(cluster: Cluster, identity: ProducerIdentity & { transactionalId: string }) {
    this.#cluster = cluster
    this.#identity = identity
  }

  async resumeAt(group: string, place: Place): Promise<number | undefined> {
    const offset = await this.#cluster.askCoordinator(
      { kind: 'group', id: group },
      `read the offsets of group ${group} in ${place.topic}`,
      (session) => session.send(stableOffsetRequest(group, place)),
    )
    return offset < 0 ? undefined : offset
  }

  async commit(all: readonly Write[], progress?: Progress): Promise<void> {
    const id = this.#identity.transactionalId
    if (this.#spent)
      throw new StreamscoreError('fenced', `Transaction ${id} has failed and must be taken over.`)
    const writes = all.filter(({ records }) => records.length > 0)
    if (writes.length === 0 && !progress) return
    this.#spent = true

    await Promise.all([
      ...writes.map((write) => this.#enlist(write)),
      progress && this.#enlistGroup(progress),
    ])
    reached('begun', id)
    const sendAll = async (): Promise<void> => {
      for (const write of writes) await this.#send(write)
      reached('sent', id)
    }
    // Neither counts until the commit, so they can travel together.
    await Promise.all([sendAll(), progress && this.#sendOffset(progress)])
    reached('offsets-sent', id)
    await coordinate(this.#cluster, id, (session) =>
      session.endTxn({ ...this.#identity, transactionResult: true }),
    )
    reached('committed', id)

    this.#spent = false
  }

  /** A request for each partition, so that a refusal can name its topic. */
  async #enlist({ topic, partition }: Write): Promise<void> {
    const topics = [{ topic, partitions: [partition] }]
    await coordinate(
      this.#cluster,
      this.#identity.transactionalId,
      (session) => session.addPartitionsToTxn({ ...this.#identity, topics }),
      `write to ${topic} in`,
    )
  }

  async #enlistGroup({ group }: Progress): Promise<void> {
    await coordinate(this.#cluster, this.#identity.transactionalId, (session) =>
      session.addOffsetsToTxn({ ...this.#identity, groupId: group }),
    )
  }

  async #send(write: Write): Promise<void> {
    const { transactionalId, producerId, producerEpoch } = this.#identity
    for (const records of slices(write.records)) {
      const sequence = this.#sequences.get(placeKey(write)) ?? 0
      const producer = { producerId: Number(producerId), epoch: producerEpoch, sequence, transactional: true }
      const request = produceRequest(write, encodeBatch(records, 0, producer), transactionalId)
      await this.#cluster.askLeader(write, `write to ${write.topic}`, (session) => session.send(request))
      this.#sequences.set(placeKey(write), nextSequence(sequence, records.length))
    }
  }

  async #sendOffset({ group, topic, partition, offset }: Progress): Promise<void> {
    const topics = [{ topic, partitions: [{ partition, offset: String(offset) }] }]
    await this.#cluster.askCoordinator(
      { kind: 'group', id: group },
      `commit the offsets of group ${group}`,
      (session) => session.txnOffsetCommit({ ...this.#identity, groupId: group, topics }),
    )
  }
}
