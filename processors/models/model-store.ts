import { createHash } from 'node:crypto'
import { StreamscoreError } from '../../base/errors.ts'
import type { Batch, Broker } from '../../broker/broker.ts'
import { isOfTopic, readStretches } from '../../broker/read.ts'
import type { Model } from '../../ml/model/model.ts'
import { decodeModel } from '../../ml/model/model-format.ts'
import type { Health } from '../runtime/health.ts'
import { EVENT_MS } from '../runtime/troubles.ts'
import { CATALOG_FORMAT, type Catalog, EMPTY_CATALOG, type TrainerState, versionOf } from './catalog.ts'
import { fromStored, SHARED_CLASSES_FORMAT } from './stored-catalog.ts'

export const CATALOG_KEY = 'catalog'
export const TRAINER_KEY = 'trainer'
export const TROUBLES_KEY = 'trainer-troubles'

export function partKey(version: number, part: number): string {
  return `model/${version}/${part}`
}

export function sha256(bytes: Uint8Array | string): string {
  return createHash('sha256').update(bytes).digest('hex')
}

/** A view of the models topic. It keeps the catalog, and goes back to the topic for a model's bytes. */
export class ModelStore {
  readonly broker: Broker
  readonly topic: string
  #catalog: Catalog = EMPTY_CATALOG
  #trainer: TrainerState | undefined
  #trainerTroubles: string | undefined
  #offset = 0
  #topicId: string | undefined
  #remembered: { sha256: string; bytes: Uint8Array } | undefined
  #loaded: { sha256: string; model: Promise<Model> } | undefined

  constructor(broker: Broker, topic: string) {
    this.broker = broker
    this.topic = topic
  }

  get catalog(): Catalog {
    return this.#catalog
  }

  get trainer(): TrainerState | undefined {
    return this.#trainer
  }

  get trainerTroubles(): string | undefined {
    return this.#trainerTroubles
  }

  /** How far the topic has been read. */
  get offset(): number {
    return this.#offset
  }

  /** Reads to the present end of the topic. */
  async refresh(): Promise<this> {
    // A catalog can be compacted away during the read, by one that lies past the end that was seen.
    for (;;) {
      const [{ start, end, topicId }] = await this.broker.ranges(this.topic)
      this.#adopt(topicId)
      if (end <= Math.max(start, this.#offset)) return this
      for await (const batch of this.#read(Math.max(start, this.#offset), end)) this.#apply(batch)
    }
  }

  /** Keeps up with the topic until `signal` aborts, and calls `onChange` at first and for each new catalog. */
  async follow(
    signal: AbortSignal,
    health: Health,
    onChange: () => Promise<void> = async () => {},
  ): Promise<void> {
    await health.persist(signal, () => this.refresh())
    const reader = this.broker.reader()
    signal.addEventListener('abort', () => reader.wake(), { once: true })
    try {
      reader.seek({ topic: this.topic, topicId: this.#topicId, partition: 0, offset: this.#offset })
      for (let seen: Catalog | undefined; !signal.aborted; ) {
        if (seen !== this.#catalog) {
          seen = this.#catalog
          await health.persist(signal, onChange)
        }
        for (const batch of (await health.persist(signal, () => reader.poll(1000))) ?? []) {
          if (batch.replaced) {
            const message = `${this.topic} was deleted and created again, so its models are gone and version numbers start over.`
            health.troubles.note('replaced', message, EVENT_MS)
            this.#adopt(batch.topicId)
          }
          this.#apply(batch)
          // With no model there is nothing else to do, so hearing of none is progress.
          if (this.#catalog.active === null) health.progressed()
        }
      }
    } finally {
      await reader.close()
    }
  }

  /** Keeps the bytes of one model, which then need not be read back. */
  remember(bytes: Uint8Array): void {
    this.#remembered = { sha256: sha256(bytes), bytes }
  }

  async bytes(version: number): Promise<Uint8Array> {
    const info = versionOf(this.#catalog, version)
    if (this.#remembered?.sha256 === info.sha256) return this.#remembered.bytes
    const keys = Array.from({ length: info.parts }, (_, part) => partKey(version, part))
    const parts = new Map<string, Buffer>()
    for await (const { records } of this.#read(info.fromOffset, this.#offset)) {
      for (const { key, value } of records)
        if (value && keys.includes(String(key))) parts.set(String(key), value)
      if (parts.size === keys.length) break
    }
    const bytes = Buffer.concat(keys.flatMap((key) => parts.get(key) ?? []))
    if (sha256(bytes) === info.sha256) return bytes
    // It may have been pruned while we read.
    versionOf((await this.refresh()).catalog, version)
    throw new StreamscoreError(
      'bad-model',
      `Model version ${version} in ${this.topic} is incomplete or damaged.`,
    )
  }

  /** The last version asked for is kept, so roles in one process share it. */
  async load(version: number): Promise<Model> {
    const { sha256 } = versionOf(this.#catalog, version)
    if (this.#loaded?.sha256 === sha256) return this.#loaded.model
    const model = this.bytes(version).then((bytes) => decodeModel(bytes, `model version ${version}`))
    this.#loaded = { sha256, model }
    model.catch(() => {
      if (this.#loaded?.model === model) this.#loaded = undefined
    })
    return model
  }

  #read(start: number, end: number): AsyncIterable<Batch> {
    return readStretches(this.broker, [
      { topic: this.topic, topicId: this.#topicId, partition: 0, start, end },
    ])
  }

  /** Forgets all that came from an earlier topic of this name. */
  #adopt(topicId: string | undefined): void {
    if (!isOfTopic({ topicId }, this.#topicId)) {
      this.#catalog = EMPTY_CATALOG
      this.#trainer = undefined
      this.#offset = 0
    }
    this.#topicId = topicId
  }

  #apply({ records, next, topicId }: Batch): void {
    if (!isOfTopic({ topicId }, this.#topicId)) return
    for (const { offset, key, value } of records) {
      if (offset < this.#offset || value === null) continue
      if (String(key) === CATALOG_KEY) this.#catalog = fromStored(this.#parse(value, offset))
      else if (String(key) === TRAINER_KEY) this.#trainer = this.#parse(value, offset)
      else if (String(key) === TROUBLES_KEY) this.#trainerTroubles = value.toString()
    }
    this.#offset = Math.max(this.#offset, next)
  }

  #parse<T>(value: Buffer, offset: number): T {
    const place = `The record at offset ${offset} of ${this.topic}`
    let parsed: { format?: unknown } | null
    try {
      parsed = JSON.parse(value.toString())
    } catch (cause) {
      throw new StreamscoreError('bad-model', `${place} is damaged.`, { cause })
    }
    if (parsed?.format === CATALOG_FORMAT || parsed?.format === SHARED_CLASSES_FORMAT) return parsed as T
    throw new StreamscoreError(
      'unsupported',
      `${place} has format ${parsed?.format}, which this release cannot read.`,
    )
  }
}
