import { gauge, topicLabel } from '../../base/telemetry/instruments.ts'
import { inSpan } from '../../base/telemetry/spans.ts'
import { Notifier, within } from '../../base/waiting.ts'
import type { Batch, Reader } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { ActiveModel, type Versioned } from '../models/active-model.ts'
import type { ModelStore } from '../models/model-store.ts'
import { intake, type RoleContext, together } from '../runtime/role.ts'
import { BatchScorer } from './batch-scorer.ts'
import { Lane, type LaneContext } from './lane.ts'
import { ScoreTally } from './score-tally.ts'

/** How long a rebalance or a shutdown waits for the transactions in hand. Leaving one open is slow but safe. */
const FINISH_MS = 5000
/** A lane that has got nowhere for this long stops the scorer from counting as progressing. */
const STUCK_MS = 3000

export function scorerGroup(topics: Topics): string {
  return topics.inspections.replace(/inspections$/, 'scorer')
}

/** The `score` role: a lane for each partition that the group gives it, all fed by one reader. */
export class Scorer {
  readonly tally: ScoreTally
  readonly active: ActiveModel
  readonly #context: RoleContext
  readonly #createEncoders: () => Promise<Encoders>
  readonly #count: (batch: Batch) => void
  readonly #lanes = new Map<number, Lane>()
  #batchScorer: BatchScorer | undefined

  constructor(context: RoleContext, store: ModelStore, createEncoders: () => Promise<Encoders>) {
    this.#context = context
    this.#createEncoders = createEncoders
    this.#count = intake(context)
    this.tally = new ScoreTally(context.topics)
    this.active = new ActiveModel(context, store)
    gauge('streamscore.lag', (report) => {
      const labels = { role: context.role, topic: context.topics.inspections }
      for (const [partition, lane] of this.#lanes) report(lane.lag, { ...labels, partition })
    })
  }

  /** Scores until `signal` aborts, and then commits what it has in hand. */
  run(signal: AbortSignal): Promise<void> {
    const { health, log } = this.#context
    const news = new Notifier()
    const score = async (stop: AbortSignal): Promise<void> => {
      stop.addEventListener('abort', () => news.notify())
      const encoders = await health.persist(stop, this.#createEncoders)
      if (!stop.aborted) await news.wait()
      if (!this.active.current && !stop.aborted) log.info('Waiting for a model.')
      while (!this.active.current && !stop.aborted) await news.wait()
      if (encoders && !stop.aborted) await this.#consume(stop, encoders)
    }
    return together(signal, [(stop) => this.active.follow(stop, () => news.notify()), score])
  }

  async #consume(signal: AbortSignal, encoders: Encoders): Promise<void> {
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
      prepare: (partition) => this.#growOutputs(partition),
      transacted: (outcome) => this.tally.transacted(outcome),
    }

    try {
      while (!stop.aborted) {
        const heard = await this.#step(stop, reader, encoders)
        const lanes = [...this.#lanes.values()]
        if (assigned && (heard || lanes.length === 0) && lanes.every((lane) => lane.stuckMs < STUCK_MS))
          health.progressed()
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
      const lane = this.#lanes.get(batch.partition)
      if (!lane?.expects(batch) || batch.next === batch.from) continue
      await health.persist(signal, () => decoder.prepare(batch.records))
      if (signal.aborted) break
      await this.#score(batch, lane, encoders)
      // Lets the other lanes' transactions move on between one large batch and the next.
      if (batch.records.length > 100) await new Promise(setImmediate)
    }
    return batches.length > 0
  }

  #score(batch: Batch, lane: Lane, encoders: Encoders): Promise<void> {
    const { topics, decoder, log } = this.#context
    const versioned = this.active.current as Versioned
    const { version, classes } = versioned.info
    if (this.#batchScorer?.versioned !== versioned) {
      this.#batchScorer = new BatchScorer(versioned, decoder, encoders)
      log.info({ modelVersion: version }, `Scoring with model ${version}.`)
    }
    const scorer = this.#batchScorer
    const { topic, partition, records } = batch
    const attributes = {
      'messaging.operation.type': 'process',
      'messaging.destination.partition.id': String(partition),
      'messaging.batch.message_count': records.length,
      'streamscore.model.version': version,
      ...topicLabel(topic),
    }
    return inSpan(`process ${topic}`, 'consumer', attributes, () => {
      const scored = scorer.score(batch, Date.now())
      this.#count(batch)
      lane.accept(batch, {
        writes: [
          { topic: topics.predictions, partition, records: scored.predictions },
          { topic: topics.deadLetters, partition, records: scored.deadLetters },
        ],
        records: records.length,
        bytes: scored.bytes,
        committed: this.tally.committed.bind(this.tally, scored, classes),
      })
    })
  }

  /** Input partition p is written to output partition p, so that each output partition has one writer. */
  async #growOutputs(partition: number): Promise<void> {
    const { broker, topics } = this.#context
    const count = Math.max(partition + 1, await broker.partitions(topics.inspections))
    await broker.growTopic(topics.predictions, count)
    await broker.growTopic(topics.deadLetters, count)
  }

  async #closeLanes(): Promise<void> {
    const lanes = [...this.#lanes.values()]
    this.#lanes.clear()
    for (const lane of lanes) lane.close()
    await within(FINISH_MS, Promise.allSettled(lanes.map((lane) => lane.done)))
  }
}
