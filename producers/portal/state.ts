import { StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import type { Broker, NewRecord } from '../../broker/broker.ts'
import { readToEnd } from '../../broker/read.ts'
import type { Endpoint } from './endpoint.ts'
import type { RowKey } from './query.ts'

const VERSION = 1

export interface PortalCursor {
  last: RowKey
  /**
   * `reading`: there may be more rows after `last`. `settling`: there were none, but a write that was under way
   * may yet show rows before it. `settled`: enough time has passed for that.
   */
  phase: 'reading' | 'settling' | 'settled'
  /** When we last saw anything new, by our own clock, in milliseconds. */
  movedAt: number
}

/** Enough of a published report to tell whether it has changed, and how. */
export interface Digest {
  report: string
  results: string
  /** Where several rows have the id and are not joined: `report/results` for each. */
  rows?: string[]
  /** With `--join-rows`: a digest of each row that the report was made of, its `:id` included. */
  joined?: string[]
  /** For a row that has no id of its own: its `:updated_at`. */
  updatedAt?: string
}

function entry(key: string, value: PortalCursor | Digest): NewRecord {
  return { key: Buffer.from(key), value: Buffer.from(JSON.stringify({ version: VERSION, ...value })) }
}

/** What the poller has published of one data set, as kept in the compacted topic. */
export class PortalState {
  cursor: PortalCursor | undefined
  readonly digests = new Map<string, Digest>()
  /** The same for every poller of these rows, so that one takes over from another. */
  readonly name: string
  /** Another filter passes over other rows, and joining makes other reports, so each has its own cursor. */
  readonly #cursorKey: string
  readonly #digestPrefix: string

  constructor({ datasetId, filter }: Pick<Endpoint, 'datasetId' | 'filter'>, joinsRows: boolean) {
    const rows = filter ? `/${filter}` : ''
    this.name = `${datasetId}/cursor${rows}`
    this.#cursorKey = joinsRows ? `${datasetId}/joined-cursor${rows}` : this.name
    this.#digestPrefix = `${datasetId}/id/`
  }

  async load(broker: Broker, topic: string): Promise<void> {
    let cursor: PortalCursor | undefined
    this.digests.clear()
    for await (const { records } of readToEnd(broker, topic)) {
      for (const record of records) {
        const key = String(record.key)
        if (key === this.#cursorKey) cursor = storedIn<PortalCursor>(record, topic)
        else if (key.startsWith(this.#digestPrefix)) {
          const id = key.slice(this.#digestPrefix.length)
          const digest = storedIn<Digest>(record, topic)
          if (digest) this.digests.set(id, digest)
          else this.digests.delete(id)
        }
      }
    }
    this.cursor = cursor
  }

  /** The records that store a change. `apply` it once they are committed. */
  records(cursor: PortalCursor, digests: ReadonlyMap<string, Digest>): NewRecord[] {
    const changed = [...digests].map(([id, digest]) => entry(this.#digestPrefix + id, digest))
    return [...changed, entry(this.#cursorKey, cursor)]
  }

  apply(cursor: PortalCursor, digests: ReadonlyMap<string, Digest>): void {
    this.cursor = cursor
    for (const [id, digest] of digests) this.digests.set(id, digest)
  }
}

function storedIn<Value>({ key, value }: NewRecord, topic: string): Value | undefined {
  if (value === null) return undefined
  try {
    const { version, ...rest } = JSON.parse(value.toString())
    if (version === VERSION) return rest
  } catch {
    // Reported below, like a version that we do not know.
  }
  const cause = 'is damaged, or was written by a later version of streamscore'
  throw new StreamscoreError('storage', `The record "${oneLine(String(key), 100)}" in ${topic} ${cause}.`)
}
