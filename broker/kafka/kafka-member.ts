import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { backoffMs, isPassing, sleep, within } from '../../base/waiting.ts'
import type { Member, MemberEvents } from '../broker.ts'
import { shareOf } from '../partitioner.ts'
import type { Cluster } from './cluster.ts'
import { kafkaType } from './errors.ts'
import {
  CLIENT_ID,
  exchangeOf,
  type GroupMember,
  MemberAssignment,
  MemberMetadata,
  type Session,
} from './kafkajs.ts'
import type { Links } from './link.ts'
import { explainNoCoordinator } from './topic-admin.ts'

const HEARTBEAT_MS = 1000
const RETRY_MS = 200
/** How long the group waits for its members to finish the transactions in hand and join again. */
const REBALANCE_TIMEOUT_MS = 15_000
const NO_DATA = Buffer.alloc(0)

export interface MemberOptions {
  group: string
  topic: string
  sessionTimeoutMs: number
}

interface Joined {
  generationId: number
  leaderId: string
  memberId: string
  members: GroupMember[]
}

function subscriptionOf({ memberMetadata }: GroupMember): string[] {
  try {
    return MemberMetadata.decode(memberMetadata)?.topics ?? []
  } catch {
    return []
  }
}

/** A coordinator makes a member's id from its client id and a UUID. That is true of every release. */
function isOurs(member: GroupMember, topic: string): boolean {
  return member.memberId.slice(0, -37) === CLIENT_ID && subscriptionOf(member).includes(topic)
}

/** A member of a consumer group. Its heartbeats run on a timer, whatever the consumer is waiting for. */
export class KafkaMember implements Member {
  readonly #cluster: Cluster
  readonly #links: Links
  readonly #options: MemberOptions
  readonly #events: MemberEvents
  readonly #leaving = new AbortController()
  readonly #running: Promise<void>
  #memberId = ''
  /** When the last heartbeat that succeeded was sent; undefined while the member owns nothing. */
  #confirmedAt: number | undefined

  constructor(cluster: Cluster, options: MemberOptions, events: MemberEvents) {
    this.#cluster = cluster
    this.#links = cluster.newLinks('request_percentage')
    this.#options = options
    this.#events = events
    this.#running = this.#run()
  }

  async confirm(): Promise<void> {
    // The group cannot give our partitions away within a session of a heartbeat that it accepted.
    if (!this.#inSession())
      throw new StreamscoreError('fenced', `Not in touch with group ${this.#options.group}.`)
  }

  async leave(): Promise<void> {
    this.#leaving.abort()
    this.#links.close()
    await this.#running
    if (this.#memberId !== '') {
      const farewell = this.#ask((session) =>
        session.leaveGroup({ groupId: this.#options.group, memberId: this.#memberId }),
      )
      // Without it the group waits a session for us, which is slow but safe.
      await within(2000, farewell)
    }
    this.#links.close()
  }

  #inSession(): boolean {
    return (
      this.#confirmedAt !== undefined &&
      performance.now() - this.#confirmedAt < this.#options.sessionTimeoutMs
    )
  }

  #ask<T>(request: (session: Session) => Promise<T>, timeoutMs: number = 3 * HEARTBEAT_MS): Promise<T> {
    const id = this.#options.group
    return this.#cluster.askCoordinator(
      { kind: 'group', id },
      { action: `take part in group ${id}` },
      request,
      {
        links: this.#links,
        timeoutMs,
      },
    )
  }

  async #run(): Promise<void> {
    const { signal } = this.#leaving
    for (let failures = 0; !signal.aborted; ) {
      try {
        const { generation, partitions, partitionCount } = await this.#join().catch((error) =>
          explainNoCoordinator(this.#cluster, 'group', error),
        )
        if (signal.aborted) return
        failures = 0
        this.#confirmedAt = performance.now()
        this.#events.assigned(partitions, { generationId: generation, memberId: this.#memberId })
        this.#nameStrangers().catch(() => {})
        await this.#beat(generation, partitionCount)
      } catch (error) {
        if (signal.aborted) return
        if (kafkaType(error) === 'UNKNOWN_MEMBER_ID') this.#memberId = ''
        if (!hasCode(error, 'fenced')) this.#events.failed(error)
        if (!isPassing(error)) return
        await sleep(backoffMs(failures++), signal)
      }
      if (this.#confirmedAt !== undefined && !signal.aborted) await this.#events.revoked()
      this.#confirmedAt = undefined
    }
  }

  /** `partitionCount` is what the leader shared out; the other members have none. */
  async #join(): Promise<{ generation: number; partitions: number[]; partitionCount: number | undefined }> {
    const { group: groupId, topic, sessionTimeoutMs } = this.#options
    const metadata = MemberMetadata.encode({ version: 0, topics: [topic], userData: NO_DATA })
    const join = (session: Session): Promise<Joined> =>
      session.send(
        exchangeOf<Joined>('JoinGroup', 5, {
          groupId,
          memberId: this.#memberId,
          groupInstanceId: null,
          sessionTimeout: sessionTimeoutMs,
          rebalanceTimeout: REBALANCE_TIMEOUT_MS,
          protocolType: 'consumer',
          groupProtocols: [{ name: 'roundrobin', metadata }],
        }),
      )
    const { generationId, leaderId, memberId, members } = await this.#ask(
      (session) =>
        join(session).catch((error) => {
          if (error.name !== 'KafkaJSMemberIdRequired') throw error
          // kafkajs would keep this id to itself until the rebalance is over, and we could not leave before then.
          this.#memberId = error.memberId
          return join(session)
        }),
      REBALANCE_TIMEOUT_MS + 5000,
    )
    this.#memberId = memberId

    const partitionCount =
      leaderId === memberId ? await this.#cluster.partitionCount(topic, 'Read') : undefined
    const ours = members.flatMap((member) => (isOurs(member, topic) ? member.memberId : [])).sort()
    const groupAssignment = members.map(({ memberId: id }) => {
      const rank = ours.indexOf(id)
      const assignment = rank < 0 ? {} : { [topic]: shareOf(rank, ours.length, partitionCount ?? 0) }
      return {
        memberId: id,
        memberAssignment: MemberAssignment.encode({ version: 0, assignment, userData: NO_DATA }),
      }
    })
    const { memberAssignment } = await this.#ask(
      (session) => session.syncGroup({ groupId, generationId, memberId, groupAssignment }),
      REBALANCE_TIMEOUT_MS,
    )
    const partitions = MemberAssignment.decode(memberAssignment)?.assignment[topic] ?? []
    return { generation: generationId, partitions, partitionCount }
  }

  async #nameStrangers(): Promise<void> {
    const { group, topic } = this.#options
    const { groups } = await this.#ask((session) => session.describeGroups({ groupIds: [group] }))
    // During a rebalance the coordinator gives no subscriptions.
    for (const member of groups[0].members.filter(({ memberMetadata }) => memberMetadata.length > 0)) {
      if (isOurs(member, topic)) continue
      const topics = subscriptionOf(member).join(', ') || 'nothing'
      this.#events.stranger?.(
        `client ${member.clientId} at ${member.clientHost?.replace('/', '')}, which reads ${topics}`,
      )
    }
  }

  /** Returns or throws when it is time to join again. */
  async #beat(groupGenerationId: number, partitionCount: number | undefined): Promise<void> {
    const { group: groupId, topic } = this.#options
    let resized = false
    for (let pauseMs = HEARTBEAT_MS; !resized; ) {
      await sleep(pauseMs, this.#leaving.signal)
      if (this.#leaving.signal.aborted) return
      const sentAt = performance.now()
      try {
        await this.#ask((session) =>
          session.heartbeat({ groupId, groupGenerationId, memberId: this.#memberId }),
        )
        this.#confirmedAt = sentAt
        pauseMs = HEARTBEAT_MS
      } catch (error) {
        // A coordinator that has moved starts every session anew, however long that took, so no rebalance is needed.
        if (!hasCode(error, 'unavailable')) throw error
        if (!this.#inSession()) this.#events.failed(error)
        pauseMs = RETRY_MS
      }
      if (partitionCount === undefined) continue
      // Not awaited: a slow answer must not hold up the next heartbeat.
      this.#cluster.partitionCount(topic, 'Read').then(
        (count) => {
          resized ||= count !== partitionCount
        },
        () => {},
      )
    }
  }
}
