import { gauge, topicLabel } from '../../base/telemetry/instruments.ts'
import { inSpan } from '../../base/telemetry/spans.ts'
import { Notifier, within } from '../../base/waiting.ts'
import type { Batch, Reader } from '../../broker/broker.ts'
import { scorerGroup } from '../../broker/topics.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { ActiveModel, type Versioned } from '../models/active-model.ts'
import type { ModelStore } from '../models/model-store.ts'
import { Intake } from '../runtime/intake.ts'
import { type RoleContext, together } from '../runtime/role.ts'
import { EVENT_MS } from '../runtime/troubles.ts'
import { BatchScorer } from './batch-scorer.ts'
import { Lane, type LaneContext } from './lane.ts'
import { ScoreTally } from './score-tally.ts'
import { type StartAt, type StartFrom, startingPoint } from './start-from.ts'
import { TransactionSize } from './transaction-size.ts'

/** How long a rebalance or a shutdown waits for the transactions in hand. Leaving one open is slow but safe. */
const FINISH_MS = 5000
/** A lane that has got nowhere for this long stops the scorer from counting as progressing. */
const STUCK_MS = 3000

export interface ScorerOptions {
  startFrom?: StartFrom
  transactionTimeoutMs?: number | undefined
}

/** The batch in runs of at most `most` records. */
function* runsOf(batch: Batch, most: number): Generator<Batch> {
  const { records } = batch
  let rest = batch
  for (let at = 0; records.length - at > most; at += most) {
    const next = records[at + most].offset
    yield { ...rest, records: records.slice(at, at + most), next }
    rest = { ...batch, records: records.slice(at + most), from: next, lost: 0 }
  }
  yield rest
}

/** The `score` role: a lane for each partition that the group gives it, all fed by one reader. */
export class Scorer {
  readonly tally: ScoreTally
  readonly active: ActiveModel
  readonly #context: RoleContext
  readonly #createEncoders: () => Promise<Encoders>
  readonly #intake: Intake
  readonly #startFrom: StartFrom
  readonly #size: TransactionSize
  readonly #lanes = new Map<number, Lane>()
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
      for (const [partition, lane] of this.#lanes) report(lane.lag, { ...labels, partition })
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
      assigned: (partitions) => {
        if (stop.aborted) return
        assigned = true
        log.info(
          { partitions },
          `Scoring partitions ${partitions.join(', ') || '(none)'} of ${topics.inspections}.`,
        )
        for (const partition of partitions) {
          const lane = new Lane(laneContext, { topic: topics.inspections, partition })
          lane.done.catch((error) => failed.abort(error))
          this.#lanes.set(partition, lane)
        }
      },
      revoked: () => {
        assigned = false
        return this.#closeLanes()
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
    const laneContext: LaneContext = {
      ...this.#context,
      group,
      member,
      reader,
      size: this.#size,
      startAt,
      transacted: (outcome) => this.tally.transacted(outcome),
    }

    try {
      while (!stop.aborted) {
        const heard = await this.#step(stop, reader, encoders)
        const lanes = [...this.#lanes.values()]
        const moves = (heard || lanes.length === 0) && lanes.every((lane) => lane.stuckMs < STUCK_MS)
        // A restart is no cure for a quota.
        if (assigned && (moves || health.troubles.has('throttled'))) health.progressed()
      }
    } finally {
      await this.#closeLanes()
      await member.leave()
      await reader.close()
    }
    if (failed.signal.aborted) throw failed.signal.reason
  }

  /** Scores the next batches, and says whether there were any, even empty ones. */
  async #step(signal: AbortSignal, reader: Reader, encoders: Encoders): Promise<boolean> {
    const { health, decoder } = this.#context
    const batches = (await health.persist(signal, () => reader.poll(1000))) ?? []
    for (const batch of batches) {
      this.#intake.heard(batch)
      const lane = this.#lanes.get(batch.partition)
      if (!lane?.expects(batch) || batch.next === batch.from) continue
      const scorer = this.#scorer(encoders)
      await health.persist(signal, () => decoder.prepare(batch.records, scorer.mapping))
      if (signal.aborted) break
      for (const run of runsOf(batch, this.#size.records))
        if (lane.expects(run)) await this.#score(run, lane, scorer)
      // Lets the other lanes' transactions move on between one large batch and the next.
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

  #score(batch: Batch, lane: Lane, scorer: BatchScorer): Promise<void> {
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
      const scored = scorer.score(batch, Date.now(), lane.mostLetterBytes)
      this.#intake.took(batch)
      lane.accept(batch, {
        scored,
        records: records.length,
        committed: this.tally.committed.bind(this.tally, scored, classes),
      })
    })
  }

  async #closeLanes(): Promise<void> {
    const lanes = [...this.#lanes.values()]
    this.#lanes.clear()
    for (const lane of lanes) lane.close()
    await within(FINISH_MS, Promise.allSettled(lanes.map((lane) => lane.done)))
  }
}
