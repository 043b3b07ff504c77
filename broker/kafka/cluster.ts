import { hasCode, StreamscoreError } from '../../base/errors.ts'
import type { Place } from '../broker.ts'
import { BatchLimits } from './batch-limits.ts'
import { kafkaType, type Purpose, translate } from './errors.ts'
import type { Address, Metadata, Session } from './kafkajs.ts'
import { Links, type Security } from './link.ts'
import { metadataRequest } from './requests/metadata.ts'
import { check } from './requests/wire.ts'
import { WriteQuota } from './write-quota.ts'

/** How soon added partitions are noticed. A moved leader is noticed at once, by the request that fails. */
const METADATA_AGE_MS = 5000

export type Coordinated = { kind: 'group' | 'transaction'; id: string }
export type Request<T> = (session: Session) => Promise<T>
/** What is to be done with a topic. Either right lets us describe it too. */
export type Right = 'Read' | 'Write'
export type Quota = 'producer_byte_rate' | 'consumer_byte_rate' | 'request_percentage'

export interface ClusterOptions extends Security {
  /** Told each time that a broker asks for a pause. */
  onThrottle?: (quota: Quota, ms: number) => void
}

export interface TopicLayout {
  /** Before Kafka 2.8 topics have none. */
  topicId: string | undefined
  /** The leader of each partition, where it has one. */
  leaders: (Address | undefined)[]
}

export function toUse(topic: string, right: Right): Purpose {
  return {
    action: `${right === 'Read' ? 'read' : 'write to'} ${topic}`,
    needs: [`${right} on topic ${topic}`],
  }
}

/** Knows which broker leads or coordinates what, and forgets it when a request there fails. */
export class Cluster {
  readonly location: string
  readonly writeQuota: WriteQuota = new WriteQuota()
  readonly batchLimits: BatchLimits = new BatchLimits()
  readonly #options: ClusterOptions
  readonly #links: Links
  /** A broker that throttles stops reading a connection, which must not hold up the end of a transaction. */
  readonly #writeLinks: Links
  readonly #seeds: readonly Address[]
  #brokers: readonly Address[] = []
  #turn = 0
  #closed = false
  readonly #layouts = new Map<string, { at: number; layout: Promise<TopicLayout> }>()
  /** The ids that each topic has had, the present one last. */
  readonly #ids = new Map<string, string[]>()
  readonly #coordinators = new Map<string, Address>()

  constructor(seeds: readonly Address[], options: ClusterOptions) {
    this.location = seeds.map(({ host, port }) => `${host}:${port}`).join(',')
    this.#seeds = seeds
    this.#options = options
    this.#links = this.newLinks('request_percentage')
    this.#writeLinks = this.newLinks('producer_byte_rate')
  }

  /** `quota` is the likeliest cause if these are throttled. */
  newLinks(quota: Quota): Links {
    return new Links(this.#options, (ms) => {
      if (quota === 'producer_byte_rate') this.writeQuota.throttled(ms)
      this.#options.onThrottle?.(quota, ms)
    })
  }

  /** Asks one broker; after a failure the next call asks another. */
  async askAny<T>(purpose: Purpose, request: Request<T>): Promise<T> {
    if (this.#closed) throw new StreamscoreError('storage', 'The connection to Kafka has been closed.')
    const known = [...this.#seeds, ...this.#brokers]
    const turn = this.#turn
    try {
      return await this.#links.call(known[turn % known.length], purpose, request, 4000)
    } catch (error) {
      this.#turn = turn + 1
      throw error
    }
  }

  ask<T>(broker: Address, purpose: Purpose, request: Request<T>): Promise<T> {
    return this.#links.call(broker, purpose, request)
  }

  async metadata(topics: readonly string[]): Promise<Metadata> {
    const metadata = await this.askAny({ action: 'look up topics' }, (session) =>
      session.send(metadataRequest(session, topics)),
    )
    this.#brokers = metadata.brokers
    return metadata
  }

  async askController<T>(topic: string, purpose: Purpose, request: Request<T>): Promise<T> {
    const { brokers, controllerId } = await this.metadata([topic])
    const controller = brokers.find(({ nodeId }) => nodeId === controllerId) ?? this.#seeds[0]
    return this.ask(controller, purpose, request).finally(() => this.forget(topic))
  }

  layout(topic: string, right: Right): Promise<TopicLayout> {
    let cached = this.#layouts.get(topic)
    if (!cached || performance.now() - cached.at >= METADATA_AGE_MS) {
      cached = { at: performance.now(), layout: this.#findLayout(topic) }
      this.#layouts.set(topic, cached)
    }
    return cached.layout.catch((error) => {
      this.forget(topic)
      throw translate(error, toUse(topic, right), this.location)
    })
  }

  async #findLayout(topic: string): Promise<TopicLayout> {
    const { brokers, topicMetadata } = await this.metadata([topic])
    const [{ topicErrorCode, topicId, partitionMetadata }] = topicMetadata
    check(topicErrorCode)
    const ids = this.#ids.get(topic) ?? []
    if (topicId && !ids.includes(topicId)) this.#ids.set(topic, [...ids, topicId])
    else if (topicId && topicId !== ids.at(-1)) {
      this.#turn++
      throw new Error('a broker still describes a deleted topic of that name')
    }
    const leaders = partitionMetadata
      .sort((a, b) => a.partitionId - b.partitionId)
      .map(({ leader }) => brokers.find(({ nodeId }) => nodeId === leader))
    return { topicId, leaders }
  }

  async partitionCount(topic: string, right: Right): Promise<number> {
    return (await this.layout(topic, right)).leaders.length
  }

  async leader({ topic, partition }: Place, right: Right): Promise<Address> {
    const leader = (await this.layout(topic, right)).leaders[partition]
    if (leader) return leader
    this.forget(topic)
    throw new StreamscoreError('unavailable', `Partition ${partition} of ${topic} has no leader.`)
  }

  forget(topic: string): void {
    this.#layouts.delete(topic)
  }

  async askLeader<T>(place: Place, right: Right, request: Request<T>, alsoNeeds?: string): Promise<T> {
    const leader = await this.leader(place, right)
    const { action, needs = [] } = toUse(place.topic, right)
    const links = right === 'Write' ? this.#writeLinks : this.#links
    try {
      return await links.call(leader, { action, needs: needs.concat(alsoNeeds ?? []) }, request)
    } catch (error) {
      this.forget(place.topic)
      throw error
    }
  }

  /** The right to use the group or the transactional id is added to `purpose`. */
  async askCoordinator<T>(
    { kind, id }: Coordinated,
    { action, needs = [] }: Purpose,
    request: Request<T>,
    { links = this.#links, timeoutMs }: { links?: Links; timeoutMs?: number } = {},
  ): Promise<T> {
    const key = `${kind}/${id}`
    const right = kind === 'group' ? `Read on group ${id}` : `Write on transactional id ${id}`
    const purpose = { action, needs: [...needs, right] }
    let coordinator = this.#coordinators.get(key)
    if (coordinator === undefined) {
      const query = { groupId: id, coordinatorType: kind === 'group' ? 0 : 1 } as const
      coordinator = (await this.askAny(purpose, (session) => session.findGroupCoordinator(query))).coordinator
      this.#coordinators.set(key, coordinator)
    }
    try {
      return await links.call(coordinator, purpose, request, timeoutMs)
    } catch (error) {
      if (hasCode(error, 'unavailable') && kafkaType(error) !== 'CONCURRENT_TRANSACTIONS')
        this.#coordinators.delete(key)
      throw error
    }
  }

  close(): void {
    this.#closed = true
    this.#layouts.clear()
    this.#coordinators.clear()
    this.writeQuota.close()
    this.#links.close()
    this.#writeLinks.close()
  }
}
