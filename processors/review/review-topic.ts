import { setImmediate } from 'node:timers/promises'
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { sleep } from '../../base/waiting.ts'
import type { Batch, LogRecord, NewRecord } from '../../broker/broker.ts'
import { isOfTopic, readStretches } from '../../broker/read.ts'
import { isObject } from '../../schemas/dataset/values.ts'
import type { RoleContext } from '../runtime/role.ts'

const FORMAT = 1
const DENIED_REST_MS = 60_000
/** Records between pauses, which keep a scorer in the same thread answering. */
const SLICE = 200

export function storedRecord(key: string, value: object | null): NewRecord {
  return { key: Buffer.from(key), value: value && Buffer.from(JSON.stringify({ format: FORMAT, ...value })) }
}

/** A view of the findings or the decisions: a compacted topic of JSON, which is created when it is first used. */
export abstract class ReviewTopic<Value> {
  readonly topic: string
  /** Rises with every record. */
  version = 0
  /** Why the topic cannot be used. The other work of a role goes on without it. */
  denial: StreamscoreError | undefined
  protected readonly context: RoleContext
  /** The next offset of each partition. */
  readonly #offsets: number[] = []
  #topicId: string | undefined
  #exists = false

  constructor(context: RoleContext, topic: string) {
    this.context = context
    this.topic = topic
  }

  /** Whether a parsed record has the shape of a value. Anyone with the right may write to the topic. */
  protected abstract isValue(parsed: Record<string, unknown>): boolean

  /** `value` is null where a key has been deleted. */
  protected abstract take(value: Value | null, record: LogRecord): void

  /** The topic has been deleted and created again. */
  protected abstract forget(): void

  /** Reads to the present end of the topic. */
  async refresh(): Promise<void> {
    const { broker, log } = this.context
    const { topic } = this
    try {
      if (!this.#exists) await broker.ensureTopics([{ name: topic, partitions: 1, compacted: true }])
      const ranges = await broker.ranges(topic)
      this.#adopt(ranges[0]?.topicId)
      const stretches = ranges.map(({ partition, start, end, topicId }) => {
        this.#offsets[partition] = Math.max(start, this.#offsets[partition] ?? 0)
        return { topic, topicId, partition, start: this.#offsets[partition], end }
      })
      this.#exists = true
      if (stretches.some(({ start, end }) => start < end))
        for await (const batch of readStretches(broker, stretches)) await this.#apply(batch)
      this.denial = undefined
    } catch (error) {
      this.#exists = false
      if (!hasCode(error, 'denied')) throw error
      if (!this.denial) log.warn(`${error.message} Reviewing needs it: see docs/security.md.`)
      this.denial = error
    }
  }

  /** Keeps up with the topic until `signal` aborts. */
  async follow(signal: AbortSignal): Promise<void> {
    const { broker, health } = this.context
    await health.persist(signal, () => this.refresh())
    while (this.denial && !signal.aborted) {
      await sleep(DENIED_REST_MS, signal)
      await health.persist(signal, () => this.refresh())
    }
    const reader = broker.reader()
    signal.addEventListener('abort', () => reader.wake(), { once: true })
    try {
      for (const [partition, offset] of this.#offsets.entries())
        reader.seek({ topic: this.topic, topicId: this.#topicId, partition, offset })
      while (!signal.aborted)
        for (const batch of (await health.persist(signal, () => reader.poll(1000))) ?? [])
          await (batch.replaced ? health.persist(signal, () => this.refresh()) : this.#apply(batch))
    } finally {
      await reader.close()
    }
  }

  #adopt(topicId: string | undefined): void {
    if (!isOfTopic({ topicId: this.#topicId }, topicId)) {
      this.#offsets.length = 0
      this.forget()
      this.version++
    }
    this.#topicId = topicId
  }

  /** Two readers may be at work at once, so each record is checked against how far either has got. */
  async #apply({ partition, records, next, topicId }: Batch): Promise<void> {
    if (!isOfTopic({ topicId }, this.#topicId)) return
    for (const [i, record] of records.entries()) {
      if (record.offset < this.#offsets[partition]) continue
      const value = record.value && this.#parse(record.value, record.offset)
      if (value !== undefined) this.take(value, record)
      this.#offsets[partition] = record.offset + 1
      this.version++
      if (i % SLICE === SLICE - 1) await setImmediate()
    }
    this.#offsets[partition] = Math.max(this.#offsets[partition], next)
  }

  #parse(bytes: Buffer, offset: number): Value | undefined {
    const place = `The record at offset ${offset} of ${this.topic}`
    let parsed: unknown
    try {
      parsed = JSON.parse(bytes.toString())
    } catch {
      // It is passed over below.
    }
    if (isObject(parsed) && parsed.format === FORMAT && this.isValue(parsed)) return parsed as Value
    if (isObject(parsed) && typeof parsed.format === 'number' && parsed.format > FORMAT) {
      const message = `${place} has format ${parsed.format}, which this release cannot read.`
      throw new StreamscoreError('unsupported', message)
    }
    this.context.log.warn(`${place} is damaged, and was passed over.`)
    return undefined
  }
}
