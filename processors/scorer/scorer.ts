import { gauge, topicLabel } from '../../base/telemetry/instruments.ts'
import { inSpan } from '../../base/telemetry/spans.ts'
import { Notifier, within } from '../../base/waiting.ts'
import type { Batch, Reader } from '../../broker/broker.ts'
import type { FetchedRecords } from '../../broker/packed-records.ts'
import { scorerGroup } from '../../broker/topics.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { ActiveModel, type Versioned } from '../models/active-model.ts'
import type { ModelStore } from '../models/model-store.ts'
import { Intake } from '../runtime/intake.ts'
import { type RoleContext, together } from '../runtime/role.ts'
import { EVENT_MS } from '../runtime/troubles.ts'
import { BatchScorer } from './batch-scorer.ts'
import { type CommitContext, Committer } from './committer.ts'
import { KnownOffsets } from './known-offsets.ts'
import { ScoreTally } from './score-tally.ts'
import { type StartAt, type StartFrom, startingPoint } from './start-from.ts'
import { TransactionSize } from './transaction-size.ts'

/** How long a rebalance or a shutdown waits for the transaction in hand. Leaving one open is slow but safe. */
const FINISH_MS = 5000
/** A scorer whose commits have got nowhere for this long does not count as progressing. */
const STUCK_MS = 3000
const POLL_MS = 1000

export interface ScorerOptions {
  startFrom?: StartFrom
  transactionTimeoutMs?: number | undefined
}

/** The `score` role: it reads and scores the partitions that the group gives it, and a committer writes the output. */
export class Scorer {
  readonly tally: ScoreTally
  readonly active: ActiveModel
  readonly #context: RoleContext
  readonly #createEncoders: () => Promise<Encoders>
  readonly #intake: Intake
  readonly #startFrom: StartFrom
  readonly #size: TransactionSize
  #committer: Committer | undefined
  #batchScorer: BatchScorer | undefined

  constructor(
    context: RoleContext,
    store: ModelStore,
    createEncoders: () => Promise<Encoders>,
    { startFrom = 'earliest', transactionTimeoutMs = 30_000 }: ScorerOptions = {},
  ) {
    this.#context = context
    this.#createEncoders = createEncoders
    this.#intake = new Intake(context, [context.topics.inspections])
    this.#startFrom = startFrom
    this.#size = new TransactionSize(transactionTimeoutMs)
    this.tally = new ScoreTally(context.topics)
    this.active = new ActiveModel(context, store)
    gauge('streamscore.lag', (report) => {
      const labels = { role: context.role, topic: context.topics.inspections }
      for (const { partition, lag } of this.#committer?.lags ?? []) report(lag, { ...labels, partition })
    })
  }

  /** Scores until `signal` aborts, and then commits what it has in hand. */
  run(signal: AbortSignal): Promise<void> {
    const { broker, topics, health, log } = this.#context
    const news = new Notifier()
    const score = async (stop: AbortSignal): Promise<void> => {
      stop.addEventListener('abort', () => news.notify())
      const startAt = await health.persist(stop, () => startingPoint(broker, topics, this.#startFrom))
      const encoders = await health.persist(stop, this.#createEncoders)
      if (!stop.aborted) await news.wait()
      if (!this.active.current && !stop.aborted) log.info('Waiting for a model.')
      while (!this.active.current && !stop.aborted) await news.wait()
      if (encoders && startAt && !stop.aborted) await this.#consume(stop, encoders, startAt)
    }
    return together(signal, [(stop) => this.active.follow(stop, () => news.notify()), score])
  }

  async #consume(signal: AbortSignal, encoders: Encoders, startAt: StartAt): Promise<void> {
    const { broker, topics, health, log } = this.#context
    const reader = broker.reader()
    const failed = new AbortController()
    const stop = AbortSignal.any([signal, failed.signal])
    stop.addEventListener('abort', () => reader.wake())
    let assigned = false

    const group = scorerGroup(topics)
    const member = broker.join(group, topics.inspections, {
      assigned: (partitions, generation) => {
        if (stop.aborted) return
        assigned = true
        log.info(
          { partitions },
          `Scoring partitions ${partitions.join(', ') || '(none)'} of ${topics.inspections}.`,
        )
        if (partitions.length === 0) return
        this.#committer = new Committer(commitContext, partitions, generation)
        this.#committer.done.catch((error) => failed.abort(error))
      },
      revoked: () => {
        assigned = false
        return this.#finishCommits()
      },
      stranger: (who) => {
        const message = `The scorers' group ${group} has another member: ${who}. Give that application a group.id of its own.`
        health.troubles.note('stranger', message, EVENT_MS)
      },
      failed: (error) => {
        try {
          health.failed(error)
        } catch {
          failed.abort(error)
        }
      },
    })
    const known = new KnownOffsets(broker, group)
    const commitContext: CommitContext = {
      ...this.#context,
      group,
      member,
      reader,
      size: this.#size,
      known,
      startAt,
      transacted: (outcome) => this.tally.transacted(outcome),
    }

    try {
      while (!stop.aborted) {
        const heard = await this.#step(stop, reader, encoders)
        const moves = !this.#committer || (heard && this.#committer.stuckMs < STUCK_MS)
        // A restart is no cure for a quota, and would forget that the offsets have gone back.
        if (assigned && (moves || health.troubles.has('throttled') || known.haveGoneBack)) health.progressed()
      }
    } finally {
      await this.#finishCommits()
      await member.leave()
      await reader.close()
    }
    if (failed.signal.aborted) throw failed.signal.reason
  }

  /** Scores the next batches, and says whether there was input, even an empty batch. */
  async #step(signal: AbortSignal, reader: Reader, encoders: Encoders): Promise<boolean> {
    const { health } = this.#context
    if (this.#committer && !(await this.#committer.hasRoom(POLL_MS))) return true
    const batches = (await health.persist(signal, () => reader.pollPacked(POLL_MS))) ?? []
    for (const batch of batches) {
      this.#intake.heard(batch)
      const committer = this.#committer
      if (!committer?.expects(batch) || batch.next === batch.from) continue
      const scorer = this.#scorer(encoders)
      await health.persist(signal, () => scorer.prepare(batch.records))
      if (signal.aborted) break
      if (committer.expects(batch)) await this.#score(batch, committer, scorer)
      // Lets the transaction in hand move on between one large batch and the next.
      if (batch.records.length > 100) await new Promise(setImmediate)
    }
    return batches.length > 0
  }

  #scorer(encoders: Encoders): BatchScorer {
    const { topics, decoder, log } = this.#context
    const versioned = this.active.current as Versioned
    if (this.#batchScorer?.versioned === versioned) return this.#batchScorer
    const { version } = versioned.info
    log.info({ modelVersion: version }, `Scoring with model ${version}.`)
    this.#batchScorer = new BatchScorer(versioned, decoder, encoders, {
      usersInput: topics.named.has(topics.inspections),
      onMapped: (absence) => this.#intake.mapped(absence),
    })
    return this.#batchScorer
  }

  /** Scores the batch in runs that each fit a transaction. */
  #score(batch: Batch<FetchedRecords>, committer: Committer, scorer: BatchScorer): Promise<void> {
    const { version, classes } = scorer.versioned.info
    const { topic, partition, records } = batch
    const attributes = {
      'messaging.operation.type': 'process',
      'messaging.destination.partition.id': String(partition),
      'messaging.batch.message_count': records.length,
      'streamscore.model.version': version,
      ...topicLabel(topic),
    }
    return inSpan(`process ${topic}`, 'consumer', attributes, () => {
      this.#intake.took(batch)
      let from = 0
      do {
        const to = Math.min(records.length, from + this.#size.records)
        const scored = scorer.score(batch, Date.now(), {
          from,
          to,
          mostLetterBytes: committer.mostLetterBytes,
        })
        committer.accept({
          partition,
          next: to < records.length ? records.offsets[to] : batch.next,
          records: to - from,
          scored,
          committed: this.tally.committed.bind(this.tally, scored, classes),
        })
        from = to
      } while (from < records.length)
    })
  }

  async #finishCommits(): Promise<void> {
    const committer = this.#committer
    this.#committer = undefined
    committer?.close()
    if (committer) await within(FINISH_MS, committer.done)
  }
}
