import { hasCode, messageOf, StreamscoreError } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import type {
  Broker,
  Fencing,
  Member,
  MemberEvents,
  NewRecord,
  Place,
  Progress,
  Range,
  Reader,
  TopicSpec,
  Transactor,
} from '../broker.ts'
import { byPartition } from '../partitioner.ts'
import { isOfTopic, missingTopic, placeKey } from '../read.ts'
import { Cluster, type ClusterOptions } from './cluster.ts'
import { KafkaMember } from './kafka-member.ts'
import { KafkaReader } from './kafka-reader.ts'
import { KafkaTransactor } from './kafka-transactor.ts'
import type { Address } from './kafkajs.ts'
import { decodeMetadata } from './offset-metadata.ts'
import { listOffset, rangeOf } from './offsets.ts'
import { DELIVERY_TIMEOUT_MS, PartitionWriter } from './partition-writer.ts'
import { createTopic, growTopic, hazardsOf, UNKNOWN_TOPIC } from './topic-admin.ts'

/** With the last attempt's own time-out, a wrong address is reported within 15 s. */
const FIRST_CONTACT_MS = 6000

export interface KafkaOptions extends ClusterOptions {
  brokers: readonly Address[]
  sessionTimeoutMs?: number
  transactionTimeoutMs?: number
  /** Told of each failure that `append` is about to retry. */
  onTrouble?: (error: unknown) => void
  /** Told of settings of our topics that are not as they should be. */
  onWarning?: (message: string) => void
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
      await retrying(FIRST_CONTACT_MS, () => broker.#cluster.askAny({ action: 'connect' }, async () => {}))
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
    const { brokers, topicMetadata } = await retrying(FIRST_CONTACT_MS, () =>
      this.#cluster.metadata(names),
    ).catch((error) => {
      if (!hasCode(error, 'unavailable') || this.#options.sasl || !/closed/i.test(error.message)) throw error
      throw new StreamscoreError('denied', `${error.message} It may need credentials: see --sasl-mechanism.`)
    })
    const missing = specs.filter(({ name }) =>
      topicMetadata.some(({ topic, topicErrorCode }) => topic === name && topicErrorCode === UNKNOWN_TOPIC),
    )
    const absent = missing.find(({ mustExist }) => mustExist)
    if (absent) throw missingTopic(absent.name, `on Kafka at ${this.location}`)
    const { onWarning = () => {} } = this.#options
    const inspect = async (spec: TopicSpec): Promise<void> => {
      const found = topicMetadata.find(({ topic }) => topic === spec.name)
      if (spec.mustExist || found?.topicErrorCode !== 0) return
      for (const hazard of await hazardsOf(this.#cluster, spec, found, brokers.length)) onWarning(hazard)
    }
    await Promise.all([
      ...missing.map((spec) => createTopic(this.#cluster, spec, onWarning)),
      ...specs.map(inspect),
    ])
  }

  async hasTopic(topic: string): Promise<boolean> {
    const { topicMetadata } = await retrying(FIRST_CONTACT_MS, () => this.#cluster.metadata([topic]))
    return topicMetadata[0].topicErrorCode === 0
  }

  partitions(topic: string): Promise<number> {
    return this.#cluster.partitionCount(topic, 'Read')
  }

  growTopic(topic: string, count: number): Promise<void> {
    return growTopic(this.#cluster, topic, count)
  }

  async ranges(topic: string): Promise<Range[]> {
    const { leaders } = await this.#cluster.layout(topic, 'Read')
    return Promise.all(leaders.map((_, partition) => this.range({ topic, partition })))
  }

  range(place: Place): Promise<Range> {
    return rangeOf(this.#cluster, place)
  }

  async offsetAt(place: Place, time: number): Promise<number> {
    // The end is taken first, or a record that arrived in between would be passed over.
    const { end } = await this.range(place)
    const offset = await listOffset(this.#cluster, place, time)
    return offset < 0 ? end : offset
  }

  async append(topic: string, records: readonly NewRecord[]): Promise<void> {
    const handedOver = this.#handedOver.then(async () => {
      const partitions = await retrying(DELIVERY_TIMEOUT_MS, () =>
        this.#cluster.partitionCount(topic, 'Write'),
      )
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

  transactor(id: string, fencing?: Fencing): Promise<Transactor> {
    return KafkaTransactor.takeOver(this.#cluster, id, this.#options.transactionTimeoutMs ?? 30_000, fencing)
  }

  async committed(group: string, topic: string): Promise<Map<number, number>> {
    return new Map((await this.#progress(group, topic)).map(({ partition, offset }) => [partition, offset]))
  }

  async notes(group: string, topic: string): Promise<string[]> {
    return (await this.#progress(group, topic)).flatMap(({ note }) => note ?? [])
  }

  async #progress(group: string, topic: string): Promise<Progress[]> {
    const { topicId } = await this.#cluster.layout(topic, 'Read')
    // An empty list asks for every offset, so that a stale count of partitions cannot hide one.
    const { responses } = await this.#cluster.askCoordinator(
      { kind: 'group', id: group },
      { action: `read the offsets of group ${group}` },
      (session) => session.offsetFetch({ groupId: group, topics: [] }),
    )
    return responses
      .flatMap((each) => (each.topic === topic ? each.partitions : []))
      .map(({ partition, offset, metadata }) => ({
        ...decodeMetadata(metadata),
        ...{ group, topic, partition, offset: Number(offset) },
      }))
      .filter((progress) => progress.offset >= 0 && isOfTopic(progress, topicId))
  }

  async close(): Promise<void> {
    this.#cluster.close()
  }
}
