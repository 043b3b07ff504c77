import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { type Database, type Key, open, type RootDatabase } from 'lmdb'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import { fileError } from '../../base/file-error.ts'
import type { Batch, NewRecord, Place, Position, Records, TopicSpec } from '../broker.ts'
import { FetchedRecords } from '../packed-records.ts'
import { pastTheEnd } from '../read.ts'
import { encodeBatch, slices, storedBatches } from '../record-batch.ts'
import { decodeRecords } from '../record-layout.ts'
import { isCutShort } from './truncation.ts'

const LOG_FORMAT = 1
const CHUNK_BYTES = 128 << 10
const READ_BYTES = 1 << 20
/** Each stored chunk opens with the time it was written, which is what retention goes by. */
const WRITTEN_AT_BYTES = 8

interface Bounds {
  start: number
  end: number
}

/** LMDB maps a new lock file before writing to it, which on a full disk is a bus error and not an exception. */
function checkRoom(folder: string): void {
  const probe = join(folder, `room-${process.pid}`)
  try {
    writeFileSync(probe, Buffer.alloc(256 << 10))
  } finally {
    rmSync(probe, { force: true })
  }
}

/**
 * The embedded log's data, in one LMDB file that any number of processes share.
 *
 * - `chunks`: [topic, partition, last offset] to a time and a Kafka record batch.
 * - `state`: the format's version, topics, partition bounds, and whatever callers `put`, as JSON.
 * - `latest`: for compacted topics, [topic, hash of a key] to the offset of that key's record.
 */
export class Store {
  readonly #folder: string
  readonly #root: RootDatabase
  readonly #chunks: Database<Buffer, Key[]>
  readonly #state: Database<unknown, Key[]>
  readonly #latest: Database<number, Key[]>

  constructor(folder: string) {
    this.#folder = folder
    try {
      mkdirSync(folder, { recursive: true })
      const path = join(folder, 'log.mdb')
      if (!existsSync(path)) checkRoom(folder)
      else if (isCutShort(path))
        throw new StreamscoreError(
          'storage',
          `${path} is cut short. Copy it again, while no role is running.`,
        )
      // A commit returns only once it is on the disk.
      this.#root = open({ path, overlappingSync: false, maxReaders: 512 })
      this.#chunks = this.#root.openDB('chunks', { encoding: 'binary' })
      this.#state = this.#root.openDB('state', { encoding: 'json' })
      this.#latest = this.#root.openDB('latest', { encoding: 'json' })
    } catch (error) {
      throw this.#failure(error)
    }
    const format = this.#format()
    if (format === undefined) this.transact(() => this.put(['format'], LOG_FORMAT))
    else if (format > LOG_FORMAT) {
      throw new StreamscoreError(
        'unsupported',
        `The log in ${folder} has format ${format}, from a later release.`,
      )
    }
  }

  /** The first read. LMDB locks a byte for each reader's process id, and the library fails oddly if that is taken. */
  #format(): number | undefined {
    try {
      return this.get<number>('format')
    } catch (cause) {
      if (!(cause instanceof TypeError)) throw cause
      const clash = `another process with id ${process.pid}, in another container, has it open`
      const advice = 'Let the containers share a PID namespace, or use Kafka.'
      throw new StreamscoreError('storage', `Cannot read the log in ${this.#folder}: ${clash}. ${advice}`, {
        cause,
      })
    }
  }

  #failure(error: unknown): StreamscoreError {
    const { code } = error as { code?: unknown }
    if (typeof code === 'string') return fileError('write', this.#folder, error)
    // LMDB reports a write that the disk cut short as an input/output error.
    const full = /No space|too large|quota|Input\/output/i.test(messageOf(error))
    const reason = full ? `the disk is full or failing (${messageOf(error)})` : messageOf(error)
    return new StreamscoreError('storage', `Cannot write the log in ${this.#folder}: ${reason}.`, {
      cause: error,
    })
  }

  /** Runs `work` alone among all processes, and keeps all of its writes or none. */
  transact<T>(work: () => T): T {
    try {
      return this.#root.transactionSync(work)
    } catch (error) {
      throw this.#failure(error)
    }
  }

  /** Lets reads see what other processes have committed since the last read. */
  refresh(): void {
    this.#root.resetReadTxn()
  }

  get<T>(...key: Key[]): T | undefined {
    return this.#state.get(key) as T | undefined
  }

  put(key: Key[], value: unknown): void {
    this.#state.putSync(key, value)
  }

  topic(name: string): TopicSpec {
    const spec = this.get<TopicSpec>('topic', name)
    if (spec) return spec
    throw new StreamscoreError('not-found', `There is no topic ${name} in ${this.#folder}.`)
  }

  bounds({ topic, partition }: Place): Bounds {
    return this.get<Bounds>('bounds', topic, partition) ?? { start: 0, end: 0 }
  }

  /** Call inside `transact`. */
  append(place: Place, records: Records): void {
    const { topic, partition } = place
    const { compacted, retentionMs, partitions } = this.topic(topic)
    if (partition >= partitions)
      throw new StreamscoreError('not-found', `${topic} has no partition ${partition}.`)
    if (retentionMs !== undefined) this.expire(place, retentionMs)
    const bounds = this.bounds(place)
    const writtenAt = Buffer.alloc(WRITTEN_AT_BYTES)
    writtenAt.writeDoubleBE(Date.now())
    // A compacted topic has a chunk for each record, so that any one can be removed.
    for (const chunk of slices(records, compacted ? 0 : CHUNK_BYTES)) {
      const baseOffset = bounds.end
      bounds.end += chunk.length
      if (compacted && !this.#supersede(place, chunk.at(0) as NewRecord, baseOffset)) continue
      this.#chunks.putSync(
        [topic, partition, bounds.end - 1],
        Buffer.concat([writtenAt, encodeBatch(chunk, baseOffset)]),
      )
    }
    this.put(['bounds', topic, partition], bounds)
  }

  /** Removes the key's earlier record, and says whether this one is to be kept. */
  #supersede({ topic, partition }: Place, { key, value }: NewRecord, offset: number): boolean {
    const digest = createHash('sha256')
      .update(key ?? '')
      .digest('base64')
    const earlier = this.#latest.get([topic, partition, digest])
    if (earlier !== undefined) this.#chunks.removeSync([topic, partition, earlier])
    if (value === null) this.#latest.removeSync([topic, partition, digest])
    else this.#latest.putSync([topic, partition, digest], offset)
    return value !== null
  }

  /** Removes chunks older than `retentionMs`; later writes reuse their pages. Call inside `transact`. */
  expire(place: Place, retentionMs: number): void {
    const expired: Key[][] = []
    for (const { key, value } of this.#range({ ...place, offset: 0 })) {
      if (value.readDoubleBE(0) > Date.now() - retentionMs) break
      expired.push(key)
    }
    if (expired.length === 0) return
    for (const key of expired) this.#chunks.removeSync(key)
    const start = Number(expired[expired.length - 1][2]) + 1
    this.put(['bounds', place.topic, place.partition], { ...this.bounds(place), start })
    // A process that was killed in the middle of a read would otherwise pin the freed pages.
    this.#root.readerCheck()
  }

  #range({ topic, partition, offset }: Position): Iterable<{ key: Key[]; value: Buffer }> {
    return this.#chunks.getRange({ start: [topic, partition, offset], end: [topic, partition + 1] })
  }

  read(position: Position): Batch<FetchedRecords> {
    const { topic, partition, offset: from } = position
    const { start, end } = this.bounds(position)
    if (from > end) throw pastTheEnd(position, end)
    const records = new FetchedRecords()
    const batch = {
      topic,
      partition,
      records,
      from,
      next: end,
      end,
      highWatermark: end,
      lost: Math.max(0, start - from),
    }
    if (from === end) return batch
    let bytes = 0
    for (const { key, value } of this.#range(position)) {
      const [stored] = storedBatches(value.subarray(WRITTEN_AT_BYTES))
      if (!stored?.intact) {
        const place = `${topic} partition ${partition}, up to offset ${Number(key[2])}`
        throw new StreamscoreError('storage', `The log in ${this.#folder} is damaged: ${place}.`)
      }
      decodeRecords(stored, stored.body, from, records)
      bytes += value.length
      if (bytes >= READ_BYTES) return { ...batch, next: stored.lastOffset + 1 }
    }
    return batch
  }

  close(): Promise<void> {
    return this.#root.close()
  }
}
