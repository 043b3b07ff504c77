import { hasCode, StreamscoreError } from '../../base/errors.ts'
import type { Place, Range } from '../broker.ts'
import { kafkaType, translate } from './errors.ts'
import { type Address, errorFromCode, type Metadata, type Session } from './kafkajs.ts'
import { Links, type Security } from './link.ts'
import { metadataRequest } from './requests.ts'

/** How soon added partitions are noticed. A moved leader is noticed at once, by the request that fails. */
const METADATA_AGE_MS = 5000
const EARLIEST = -2
const LATEST = -1

export type Coordinated = { kind: 'group' | 'transaction'; id: string }
type Request<T> = (session: Session) => Promise<T>

/** Knows which broker leads or coordinates what, and forgets it when a request there fails. */
export class Cluster {
  readonly location: string
  readonly #security: Security
  readonly #links: Links
  readonly #seeds: readonly Address[]
  #brokers: readonly Address[] = []
  #turn = 0
  #closed = false
  readonly #leaders = new Map<string, { at: number; leaders: Promise<(Address | undefined)[]> }>()
  readonly #coordinators = new Map<string, Address>()

  constructor(seeds: readonly Address[], security: Security) {
    this.location = seeds.map(({ host, port }) => `${host}:${port}`).join(',')
    this.#seeds = seeds
    this.#security = security
    this.#links = this.newLinks()
  }

  newLinks(): Links {
    return new Links(this.#security)
  }

  /** Asks one broker; after a failure the next call asks another. */
  async askAny<T>(action: string, request: Request<T>): Promise<T> {
    if (this.#closed) throw new StreamscoreError('storage', 'The connection to Kafka has been closed.')
    const known = [...this.#seeds, ...this.#brokers]
    const turn = this.#turn
    try {
      return await this.#links.call(known[turn % known.length], action, request, 4000)
    } catch (error) {
      this.#turn = turn + 1
      throw error
    }
  }

  async metadata(topics: readonly string[]): Promise<Metadata> {
    const metadata = await this.askAny('look up topics', (session) => session.send(metadataRequest(topics)))
    this.#brokers = metadata.brokers
    return metadata
  }

  async askController<T>(topic: string, action: string, request: Request<T>): Promise<T> {
    const { brokers, controllerId } = await this.metadata([topic])
    const controller = brokers.find(({ nodeId }) => nodeId === controllerId) ?? this.#seeds[0]
    return this.#links.call(controller, action, request).finally(() => this.forget(topic))
  }

  /** The leader of each partition, where it has one. */
  leaders(topic: string): Promise<(Address | undefined)[]> {
    const cached = this.#leaders.get(topic)
    if (cached && performance.now() - cached.at < METADATA_AGE_MS) return cached.leaders
    const leaders = this.#findLeaders(topic)
    this.#leaders.set(topic, { at: performance.now(), leaders })
    leaders.catch(() => this.forget(topic))
    return leaders
  }

  async #findLeaders(topic: string): Promise<(Address | undefined)[]> {
    const { brokers, topicMetadata } = await this.metadata([topic])
    const [{ topicErrorCode, partitionMetadata }] = topicMetadata
    if (topicErrorCode !== 0)
      throw translate(errorFromCode(topicErrorCode), `use topic ${topic}`, this.location)
    return partitionMetadata
      .sort((a, b) => a.partitionId - b.partitionId)
      .map(({ leader }) => brokers.find(({ nodeId }) => nodeId === leader))
  }

  async partitionCount(topic: string): Promise<number> {
    return (await this.leaders(topic)).length
  }

  async leader({ topic, partition }: Place): Promise<Address> {
    const leader = (await this.leaders(topic))[partition]
    if (leader) return leader
    this.forget(topic)
    throw new StreamscoreError('unavailable', `Partition ${partition} of ${topic} has no leader.`)
  }

  forget(topic: string): void {
    this.#leaders.delete(topic)
  }

  async askLeader<T>(place: Place, action: string, request: Request<T>): Promise<T> {
    const leader = await this.leader(place)
    try {
      return await this.#links.call(leader, action, request)
    } catch (error) {
      this.forget(place.topic)
      throw error
    }
  }

  async askCoordinator<T>(
    { kind, id }: Coordinated,
    action: string,
    request: Request<T>,
    { links = this.#links, timeoutMs }: { links?: Links; timeoutMs?: number } = {},
  ): Promise<T> {
    const key = `${kind}/${id}`
    let coordinator = this.#coordinators.get(key)
    if (coordinator === undefined) {
      const query = { groupId: id, coordinatorType: kind === 'group' ? 0 : 1 } as const
      coordinator = (await this.askAny(action, (session) => session.findGroupCoordinator(query))).coordinator
      this.#coordinators.set(key, coordinator)
    }
    try {
      return await links.call(coordinator, action, request, timeoutMs)
    } catch (error) {
      if (hasCode(error, 'unavailable') && kafkaType(error) !== 'CONCURRENT_TRANSACTIONS')
        this.#coordinators.delete(key)
      throw error
    }
  }

  async range(place: Place): Promise<Range> {
    const { topic, partition } = place
    const offsetAt = async (timestamp: number): Promise<number> => {
      const { responses } = await this.askLeader(place, `read the offsets of ${topic}`, (session) =>
        session.listOffsets({
          isolationLevel: 1,
          topics: [{ topic, partitions: [{ partition, timestamp }] }],
        }),
      )
      return Number(responses[0].partitions[0].offset)
    }
    const [start, end] = await Promise.all([offsetAt(EARLIEST), offsetAt(LATEST)])
    return { partition, start, end }
  }

  close(): void {
    this.#closed = true
    this.#leaders.clear()
    this.#coordinators.clear()
    this.#links.close()
  }
}
