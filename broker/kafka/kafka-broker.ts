import { hasCode, messageOf, StreamscoreError } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import type {
  Broker,
  Member,
  MemberEvents,
  NewRecord,
  Place,
  Range,
  Reader,
  TopicSpec,
  Transactor,
} from '../broker.ts'
import { byPartition } from '../partitioner.ts'
import { PATIENCE_MS, placeKey } from '../read.ts'
import { Cluster } from './cluster.ts'
import { kafkaType } from './errors.ts'
import { KafkaMember } from './kafka-member.ts'
import { KafkaReader } from './kafka-reader.ts'
import { KafkaTransactor } from './kafka-transactor.ts'
import type { Address } from './kafkajs.ts'
import type { Security } from './link.ts'
import { DELIVERY_TIMEOUT_MS, PartitionWriter } from './partition-writer.ts'
import { createTopicRequest } from './requests.ts'

/** With the last attempt's own time-out, a wrong address is reported within 15 s. */
const FIRST_CONTACT_MS = 6000
const UNKNOWN_TOPIC = 3
const TOPIC_DENIED = 29

export interface KafkaOptions extends Security {
  brokers: readonly Address[]
  sessionTimeoutMs?: number
  transactionTimeoutMs?: number
  /** Told of each failure that `append` is about to retry. */
  onTrouble?: (error: unknown) => void
}

export class KafkaBroker implements Broker {
  readonly location: string
  readonly #options: KafkaOptions
  readonly #cluster: Cluster
  readonly #writers = new Map<string, PartitionWriter>()
  /** Appends are handed to their writers in the order of the calls. */
  #handedOver: Promise<unknown> = Promise.resolve()

  static async connect(options: KafkaOptions): Promise<KafkaBroker> {
    const broker = new KafkaBroker(options)
    try {
      await retrying(FIRST_CONTACT_MS, () => broker.#cluster.askAny('connect', async () => {}))
      return broker
    } catch (cause) {
      await broker.close()
      if (!hasCode(cause, 'unavailable')) throw cause
      const reason = messageOf(cause.cause).replace(/^Connection error: /, '') || 'connection refused'
      const advice = /clos|reset|disconnected/i.test(reason) ? ' Check --tls and --sasl-mechanism.' : ''
      throw new StreamscoreError(
        'unavailable',
        `Cannot reach Kafka at ${broker.location}: ${reason}.${advice}`,
        { cause },
      )
    }
  }

  private constructor(options: KafkaOptions) {
    this.#options = options
    this.#cluster = new Cluster(options.brokers, options)
    this.location = this.#cluster.location
  }

  /** A topic that we may not even describe is left alone: a role has no need of every topic. */
  async ensureTopics(specs: readonly TopicSpec[]): Promise<void> {
    const names = specs.map(({ name }) => name)
    const { topicMetadata } = await retrying(FIRST_CONTACT_MS, () => this.#cluster.metadata(names)).catch(
      (error) => {
        if (!hasCode(error, 'unavailable') || this.#options.sasl || !/closed/i.test(error.message))
          throw error
        throw new StreamscoreError(
          'denied',
          `${error.message} It may need credentials: see --sasl-mechanism.`,
        )
      },
    )
    const codes = new Map(topicMetadata.map(({ topic, topicErrorCode }) => [topic, topicErrorCode]))
    const usable = specs.filter(({ name }) => codes.get(name) !== TOPIC_DENIED)
    await Promise.all(
      usable.filter(({ name }) => codes.get(name) === UNKNOWN_TOPIC).map((spec) => this.#create(spec)),
    )
  }

  async #create(spec: TopicSpec): Promise<void> {
    await retrying(PATIENCE_MS, async () => {
      try {
        await this.#cluster.askController(spec.name, `create topic ${spec.name}`, (to) =>
          to.send(createTopicRequest(spec)),
        )
      } catch (error) {
        if (kafkaType(error) !== 'TOPIC_ALREADY_EXISTS') throw error
      }
    })
    // A new topic is unknown to its own leaders for a moment.
    await retrying(PATIENCE_MS, () => this.ranges(spec.name))
  }

  partitions(topic: string): Promise<number> {
    return this.#cluster.partitionCount(topic)
  }

  async growTopic(topic: string, count: number): Promise<void> {
    if ((await this.#cluster.partitionCount(topic)) >= count) return
    try {
      await this.#cluster.askController(topic, `raise topic ${topic} to ${count} partitions`, (session) =>
        session.createPartitions({ topicPartitions: [{ topic, count }] }),
      )
    } catch (error) {
      // Someone else has just done it.
      if (kafkaType(error) !== 'INVALID_PARTITIONS') throw error
    }
    await retrying(PATIENCE_MS, () => this.#cluster.range({ topic, partition: count - 1 }))
  }

  async ranges(topic: string): Promise<Range[]> {
    const leaders = await this.#cluster.leaders(topic)
    return Promise.all(leaders.map((_, partition) => this.#cluster.range({ topic, partition })))
  }

  async append(topic: string, records: readonly NewRecord[]): Promise<void> {
    const handedOver = this.#handedOver.then(async () => {
      const partitions = await retrying(DELIVERY_TIMEOUT_MS, () => this.#cluster.partitionCount(topic))
      const groups = [...byPartition(records, partitions)]
      return {
        written: Promise.all(
          groups.map(([partition, group]) => this.#writer({ topic, partition }).write(group)),
        ),
      }
    })
    this.#handedOver = handedOver.catch(() => {})
    await (await handedOver).written
  }

  #writer(place: Place): PartitionWriter {
    const writer =
      this.#writers.get(placeKey(place)) ??
      new PartitionWriter(this.#cluster, place, (error) => this.#options.onTrouble?.(error))
    this.#writers.set(placeKey(place), writer)
    return writer
  }

  reader(): Reader {
    return new KafkaReader(this.#cluster)
  }

  join(group: string, topic: string, events: MemberEvents): Member {
    const sessionTimeoutMs = this.#options.sessionTimeoutMs ?? 10_000
    return new KafkaMember(this.#cluster, { group, topic, sessionTimeoutMs }, events)
  }

  transactor(id: string): Promise<Transactor> {
    return KafkaTransactor.takeOver(this.#cluster, id, this.#options.transactionTimeoutMs ?? 30_000)
  }

  async committed(group: string, topic: string): Promise<Map<number, number>> {
    // An empty list asks for every offset, so that a stale count of partitions cannot hide one.
    const { responses } = await this.#cluster.askCoordinator(
      { kind: 'group', id: group },
      `read the offsets of group ${group}`,
      (session) => session.offsetFetch({ groupId: group, topics: [] }),
    )
    const offsets = responses
      .filter((each) => each.topic === topic)
      .flatMap((each) => each.partitions)
      .filter(({ offset }) => Number(offset) >= 0)
    return new Map(offsets.map(({ partition, offset }) => [partition, Number(offset)]))
  }

  async close(): Promise<void> {
    this.#cluster.close()
  }
}
