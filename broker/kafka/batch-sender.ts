import { MAX_BATCH_BYTES } from '../record-batch.ts'
import { type Cluster, toUse } from './cluster.ts'
import { translate } from './errors.ts'
import { checkProduced, type EncodedBatch, produceRequest } from './requests/produce.ts'

interface Waiting extends EncodedBatch {
  resolve(): void
  reject(error: unknown): void
}

/**
 * Sends a transaction's batches. Those that are ready together for one topic and one leader share a request, which
 * the broker checks against the transaction once. A partition must have no more than one batch under way.
 */
export class BatchSender {
  readonly #cluster: Cluster
  readonly #transactionalId: string
  /** For each broker with a request under way, the batches that wait for its next one. */
  readonly #queues = new Map<string, Waiting[]>()

  constructor(cluster: Cluster, transactionalId: string) {
    this.#cluster = cluster
    this.#transactionalId = transactionalId
  }

  async send(batch: EncodedBatch): Promise<void> {
    const { host, port } = await this.#cluster.leader(batch, 'Write')
    const broker = `${host}:${port}`
    return new Promise((resolve, reject) => {
      const waiting = { ...batch, resolve, reject }
      const queue = this.#queues.get(broker)
      if (queue) queue.push(waiting)
      else void this.#serve(broker, [waiting])
    })
  }

  async #serve(broker: string, queue: Waiting[]): Promise<void> {
    this.#queues.set(broker, queue)
    do {
      await new Promise(setImmediate)
      await this.#request(takeRequest(queue))
    } while (queue.length > 0)
    this.#queues.delete(broker)
  }

  async #request(batches: readonly Waiting[]): Promise<void> {
    const cluster = this.#cluster
    const [first] = batches
    const answer = cluster.askLeader(first, 'Write', (to) =>
      to.send(produceRequest(to, batches, this.#transactionalId)),
    )
    for (const batch of batches) {
      try {
        checkProduced(await answer, batch)
        batch.resolve()
      } catch (error) {
        cluster.forget(first.topic)
        batch.reject(translate(error, toUse(first.topic, 'Write'), cluster.location))
      }
    }
  }
}

/** Removes the first batch, and as many after it of the same topic as keep the request to the size of a full batch. */
function takeRequest(queue: Waiting[]): Waiting[] {
  let count = 1
  for (let bytes = queue[0].bytes.length; count < queue.length; count++) {
    bytes += queue[count].bytes.length
    if (bytes > MAX_BATCH_BYTES || queue[count].topic !== queue[0].topic) break
  }
  return queue.splice(0, count)
}
