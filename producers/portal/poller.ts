import { createHash } from 'node:crypto'
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import type { Logger } from '../../base/telemetry/log.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { backoffMs, retrying, sleep } from '../../base/waiting.ts'
import type { Broker, Header, Transactor, Write } from '../../broker/broker.ts'
import { byPartition } from '../../broker/partitioner.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { originHeaders } from '../../schemas/codec/outcome-origin.ts'
import type { Joining } from '../files/join/joined-report.ts'
import { OVER_THE_LIMIT } from '../files/text-window.ts'
import { type Changes, type Comparison, joinedBy, ROW_BY_ROW } from './changes.ts'
import { type ClientOptions, type Page, PortalClient } from './client.ts'
import type { Endpoint } from './endpoint.ts'
import { lookUp } from './look-up.ts'
import { changedRows, type RowKey, type Start } from './query.ts'
import { checkColumns, type Reading, rowsOf } from './rows.ts'
import { type PortalCursor, PortalState } from './state.ts'

export interface PollerOptions
  extends Reading,
    Pick<ClientOptions, 'pageSize' | 'timeoutMs' | 'firstRetryMs'> {
  broker: Broker
  topics: Topics
  encoders: Encoders
  log: Logger
  endpoint: Endpoint
  /** For each report: how it was mapped. */
  headers?: readonly Header[] | undefined
  /** Given if the rows that share an id are one report. */
  joining?: Joining | undefined
  /** The wait between looks. Without it, the poller catches up once and returns. */
  intervalMs: number | undefined
  perSecond: number
  onPublished(changes: Changes): void
  now?: () => number
}

/** How long after its `:updated_at` a row may first become visible, as when a publisher's write is slow. */
export const SETTLE_MS = 5 * 60_000
const MOST_FAILED_COMMITS = 5

function sameKey(one: RowKey, other: RowKey | undefined): boolean {
  return one.id === other?.id && one.updatedAt === other.updatedAt
}

/**
 * Backfills a Socrata data set and then follows it, in the order of `:updated_at`, so a report's own date does
 * not matter. A page's reports, outcomes, digests and cursor go in one transaction: a crash anywhere neither
 * loses nor repeats a row.
 */
export class PortalPoller {
  readonly #options: PollerOptions
  readonly #client: PortalClient
  readonly #state: PortalState
  readonly #now: () => number
  readonly #comparison: Comparison
  #committing = false
  #hasNamedJoinRows = false

  constructor(options: PollerOptions) {
    const { endpoint, joining, intervalMs, log } = options
    this.#options = options
    this.#state = new PortalState(endpoint, joining !== undefined)
    this.#comparison = joining ? joinedBy(joining) : ROW_BY_ROW
    this.#now = options.now ?? Date.now
    this.#client = new PortalClient(endpoint, {
      ...options,
      patient: intervalMs !== undefined,
      onRetry: (cause, waitMs) => log.warn(`The portal failed: ${cause}. Asking again in ${waitMs} ms.`),
    })
  }

  async run(signal: AbortSignal): Promise<void> {
    const { broker, topics, endpoint, intervalMs, log } = this.#options
    await broker.ensureTopics([{ name: topics.portal, partitions: 1, compacted: true }])
    let transactor: Transactor | undefined
    let failures = 0
    while (!signal.aborted) {
      try {
        transactor ??= await retrying(PATIENCE_MS, () => this.#takeOver())
        await this.#catchUp(transactor, signal)
        if (intervalMs === undefined) return
        failures = 0
        await sleep(intervalMs, signal)
      } catch (cause) {
        if (hasCode(cause, 'fenced')) {
          throw new StreamscoreError('fenced', `Another process has taken over ${endpoint.url}.`, { cause })
        }
        if (!hasCode(cause, 'unavailable')) throw cause
        // A follower outlasts an outage. Otherwise only a failed commit earns another try: all else has had its own.
        const isFollowing = intervalMs !== undefined && this.#state.cursor !== undefined
        if (!isFollowing && (!this.#committing || failures === MOST_FAILED_COMMITS)) throw cause
        log.warn(`${cause.message} Trying again.`)
        transactor = undefined
        this.#committing = false
        await sleep(backoffMs(failures++), signal)
      }
    }
  }

  /** In this order: taking the id over ends any earlier transaction, so the state that we then read is final. */
  async #takeOver(): Promise<Transactor> {
    const { broker, topics } = this.#options
    const suffix = createHash('sha256').update(this.#state.name).digest('hex').slice(0, 16)
    const transactor = await broker.transactor(`${topics.portal}.${suffix}`)
    await this.#state.load(broker, topics.portal)
    return transactor
  }

  async #catchUp(transactor: Transactor, signal: AbortSignal): Promise<void> {
    const { endpoint, perSecond } = this.#options
    const startedAt = this.#now()
    const before = this.#state.cursor
    let start: Start = before && { after: before.last }
    let rereading = before?.phase === 'settling'
    if (before && rereading)
      start = { from: new Date(Date.parse(before.last.updatedAt) - SETTLE_MS).toISOString() }
    let previous: RowKey | undefined
    // A lone empty page is not believed where rows were to be expected: the portal sends one now and then.
    let expectingRows = before?.phase !== 'settled'

    for (;;) {
      const page = await this.#client.page(changedRows(start), signal)
      if (!page) return
      const last = page.keys.at(-1)
      if (!last && !expectingRows) break
      expectingRows = last !== undefined
      if (!last) continue
      if (sameKey(last, previous)) {
        throw new StreamscoreError(
          'unsupported',
          `The portal at ${endpoint.url} gives the same page again and again.`,
        )
      }
      const changes = await this.#changesIn(page, signal)
      if (!changes) return
      rereading &&=
        changes.digests.size === 0 && Date.parse(last.updatedAt) <= Date.parse(before?.last.updatedAt ?? '')
      if (!rereading)
        await this.#commit(transactor, { last, phase: 'reading', movedAt: this.#now() }, changes)
      previous = last
      start = { after: last }
      await sleep((changes.inspections.length * 1000) / perSecond, signal)
    }

    const { cursor } = this.#state
    if (cursor?.phase === 'reading') await this.#commit(transactor, { ...cursor, phase: 'settling' })
    else if (cursor?.phase === 'settling' && startedAt - cursor.movedAt >= SETTLE_MS) {
      await this.#commit(transactor, { ...cursor, phase: 'settled' })
    }
  }

  /** Undefined if `signal` aborts first. */
  async #changesIn(page: Page, signal: AbortSignal): Promise<Changes | undefined> {
    const { endpoint, plan, pageSize, joining, log } = this.#options
    const { cursor, digests } = this.#state
    const required = joining ? [...plan.required, 'id'] : plan.required
    if (!cursor) checkColumns(page, pageSize, { ...plan, required }, endpoint.url)
    const rows = rowsOf(page, this.#options)
    const unsure = rows.filter((row) => this.#comparison.needsOthers(row, digests))
    const current = await lookUp(this.#client, unsure, this.#options, signal)
    if (signal.aborted) return undefined
    const changes = this.#comparison.changesIn(rows, current, digests)
    for (const id of changes.tooLarge) log.warn(`Dropped the report ${oneLine(id, 60)}: ${OVER_THE_LIMIT}.`)
    for (const disagreement of changes.disagreements) log.warn(disagreement)
    if (changes.repeated.length > 0 && !this.#hasNamedJoinRows) {
      this.#hasNamedJoinRows = true
      const advice = 'Each is published as a report. If a report has several rows, add --join-rows'
      log.warn(`Rows with different texts share the id ${oneLine(changes.repeated[0], 60)}. ${advice}.`)
    }
    return changes
  }

  async #commit(transactor: Transactor, cursor: PortalCursor, changes?: Changes): Promise<void> {
    const { topics, encoders, headers, onPublished } = this.#options
    const { inspections = [], outcomes = [], digests = new Map() } = changes ?? {}
    this.#committing = true
    await transactor.commit([
      ...(await this.#spread(
        topics.inspections,
        inspections,
        (record) => encoders.inspection(record),
        headers,
      )),
      ...(await this.#spread(
        topics.outcomes,
        outcomes,
        (record) => encoders.outcome(record),
        originHeaders('source'),
      )),
      { topic: topics.portal, partition: 0, records: this.#state.records(cursor, digests) },
    ])
    this.#committing = false
    this.#state.apply(cursor, digests)
    if (changes) onPublished(changes)
  }

  /** Each record goes to the partition that a plain append would give it. */
  async #spread<T extends { id: string }>(
    topic: string,
    records: T[],
    encode: (record: T) => Buffer,
    headers?: readonly Header[],
  ): Promise<Write[]> {
    if (records.length === 0) return []
    const ranges = await this.#options.broker.ranges(topic)
    const encoded = records.map((record) => ({ key: Buffer.from(record.id), value: encode(record), headers }))
    return [...byPartition(encoded, ranges.length)].map(([partition, records]) => ({
      topic,
      partition,
      records,
    }))
  }
}
