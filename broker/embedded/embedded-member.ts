import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { StreamscoreError } from '../../base/errors.ts'
import { sleep } from '../../base/waiting.ts'
import type { Member, MemberEvents } from '../broker.ts'
import { shareOf } from '../partitioner.ts'
import type { Store } from './store.ts'

const LOOK_MS = 500
const LEASE_MS = 10_000

interface Lease {
  id: string
  host: string
  pid: number
  expiresAt: number
}

function isLive({ host, pid, expiresAt }: Lease): boolean {
  if (expiresAt < Date.now()) return false
  try {
    // Signal 0 only asks whether the process exists, which saves waiting out the lease of one that was killed.
    return host !== hostname() || process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH'
  }
}

/**
 * Members hold leases, and each works out its share from the list of live ones. Two may briefly think that they
 * own one partition; the transactional id then lets only one of them commit.
 */
export class EmbeddedMember implements Member {
  readonly #id = randomUUID()
  readonly #store: Store
  readonly #group: string
  readonly #topic: string
  readonly #leaving = new AbortController()
  readonly #running: Promise<void>
  #owned: string | undefined

  constructor(store: Store, group: string, topic: string, events: MemberEvents) {
    this.#store = store
    this.#group = group
    this.#topic = topic
    this.#running = this.#run(events).catch((error) => events.failed(error))
  }

  async confirm(): Promise<void> {
    if (this.#share().join() !== this.#owned)
      throw new StreamscoreError('fenced', `Group ${this.#group} has changed.`)
  }

  async leave(): Promise<void> {
    this.#leaving.abort()
    await this.#running
    try {
      this.#store.transact(() => this.#store.put(['members', this.#group], this.#others()))
    } catch {
      // On a full disk the lease is left to expire.
    }
  }

  #leases(): Lease[] {
    return (this.#store.get<Lease[]>('members', this.#group) ?? []).filter(isLive)
  }

  #others(): Lease[] {
    return this.#leases().filter(({ id }) => id !== this.#id)
  }

  #share(): number[] {
    this.#store.refresh()
    const ids = this.#leases().map(({ id }) => id)
    return shareOf(ids.sort().indexOf(this.#id), ids.length, this.#store.topic(this.#topic).partitions)
  }

  async #run(events: MemberEvents): Promise<void> {
    await sleep(0)
    for (let expiresAt = 0; !this.#leaving.signal.aborted; await sleep(LOOK_MS, this.#leaving.signal)) {
      if (expiresAt - Date.now() < LEASE_MS / 2) {
        expiresAt = Date.now() + LEASE_MS
        const lease = { id: this.#id, host: hostname(), pid: process.pid, expiresAt }
        this.#store.transact(() => this.#store.put(['members', this.#group], [...this.#others(), lease]))
      }
      const share = this.#share()
      if (share.join() === this.#owned) continue
      if (this.#owned !== undefined) await events.revoked()
      this.#owned = share.join()
      if (!this.#leaving.signal.aborted) events.assigned(share)
    }
  }
}
