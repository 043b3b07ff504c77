import { StreamscoreError } from '../../base/errors.ts'
import type {
  Broker,
  Fencing,
  Member,
  MemberEvents,
  NewRecord,
  Place,
  Progress,
  Range,
  Reader,
  TopicSpec,
  Transactor,
  Write,
} from '../broker.ts'
import { reached } from '../commit-steps.ts'
import { byPartition } from '../partitioner.ts'
import { missingTopic, readStretches } from '../read.ts'
import { EmbeddedMember } from './embedded-member.ts'
import { EmbeddedReader } from './embedded-reader.ts'
import { Store } from './store.ts'

/** A log in a folder, for one machine. A transaction here is one LMDB transaction, so none is ever left open. */
export class EmbeddedBroker implements Broker {
  readonly location: string
  readonly #store: Store
  readonly #setsRetention: boolean
  readonly #readers = new Set<EmbeddedReader>()

  /** With `setsRetention`, a retention is applied to existing topics too, since the log has no other way to set one. */
  constructor(folder: string, { setsRetention = false }: { setsRetention?: boolean } = {}) {
    this.#setsRetention = setsRetention
    this.location = folder
    this.#store = new Store(folder)
  }

  async ensureTopics(specs: readonly TopicSpec[]): Promise<void> {
    const store = this.#store
    const absent = specs.find(({ name, mustExist }) => mustExist && store.get('topic', name) === undefined)
    if (absent) throw missingTopic(absent.name, `in ${this.location}`)
    const isDue = ({ name, retentionMs, mustExist }: TopicSpec): boolean =>
      !mustExist &&
      ((this.#setsRetention && retentionMs !== undefined) || store.get('topic', name) === undefined)
    // With nothing to write, a log on a full disk can still be read.
    if (!specs.some(isDue)) return
    store.transact(() => {
      for (const spec of specs.filter(isDue)) {
        const { name: topic, retentionMs } = spec
        const { partitions } = store.get<TopicSpec>('topic', topic) ?? spec
        store.put(['topic', topic], { ...spec, partitions })
        if (retentionMs === undefined) continue
        for (let partition = 0; partition < partitions; partition++)
          store.expire({ topic, partition }, retentionMs)
      }
    })
  }

  async hasTopic(topic: string): Promise<boolean> {
    this.#store.refresh()
    return this.#store.get('topic', topic) !== undefined
  }

  async partitions(topic: string): Promise<number> {
    this.#store.refresh()
    return this.#store.topic(topic).partitions
  }

  async growTopic(topic: string, count: number): Promise<void> {
    if ((await this.partitions(topic)) >= count) return
    this.#store.transact(() => {
      const spec = this.#store.topic(topic)
      if (spec.partitions < count) this.#store.put(['topic', topic], { ...spec, partitions: count })
    })
  }

  async ranges(topic: string): Promise<Range[]> {
    this.#store.refresh()
    return Array.from({ length: this.#store.topic(topic).partitions }, (_, partition) => {
      const { start, end } = this.#store.bounds({ topic, partition })
      return { partition, start, end, highWatermark: end }
    })
  }

  async range({ topic, partition }: Place): Promise<Range> {
    return (await this.ranges(topic))[partition]
  }

  /** The log has no index of times, so this reads up to the record. */
  async offsetAt(place: Place, time: number): Promise<number> {
    const range = await this.range(place)
    for await (const { records } of readStretches(this, [{ ...place, ...range }])) {
      const found = records.find(({ timestamp }) => timestamp >= time)
      if (found) return found.offset
    }
    return range.end
  }

  async append(topic: string, records: readonly NewRecord[]): Promise<void> {
    const groups = byPartition(records, this.#store.topic(topic).partitions)
    const writes = [...groups].map(([partition, group]) => ({ topic, partition, records: group }))
    this.#store.transact(() => this.#write(writes))
    // A producer in a tight loop must not starve the other roles of its process.
    await new Promise(setImmediate)
  }

  #write(writes: readonly Write[]): void {
    for (const write of writes) {
      if (write.records.length === 0) continue
      this.#store.append(write, write.records)
      for (const reader of this.#readers) reader.notice(write)
    }
  }

  reader(): Reader {
    const reader: EmbeddedReader = new EmbeddedReader(this.#store, () => this.#readers.delete(reader))
    this.#readers.add(reader)
    return reader
  }

  join(group: string, topic: string, events: MemberEvents): Member {
    return new EmbeddedMember(this.#store, group, topic, events)
  }

  async transactor(id: string, fencing?: Fencing): Promise<Transactor> {
    const takeOver = (each: string): [string, number] => {
      const epoch = (this.#store.get<number>('epoch', each) ?? 0) + 1
      this.#store.put(['epoch', each], epoch)
      return [each, epoch]
    }
    const epochs = new Map(this.#store.transact(() => [id, ...(fencing?.otherIds ?? [])].map(takeOver)))
    return {
      resumeAt: async (group, { topic, partition }) => (await this.committed(group, topic)).get(partition),
      commit: async (writes, ...progress) => this.#commit(id, epochs, writes, progress),
    }
  }

  #commit(
    id: string,
    epochs: ReadonlyMap<string, number>,
    writes: readonly Write[],
    progress: readonly Progress[],
  ): void {
    const store = this.#store
    store.transact(() => {
      for (const [each, epoch] of epochs) {
        if (store.get('epoch', each) !== epoch)
          throw new StreamscoreError('fenced', `Transaction ${each} was taken over.`)
      }
      reached('begun', id)
      this.#write(writes)
      reached('sent', id)
      for (const { group, topic, partition, offset, note } of progress) {
        const key = [group, topic, partition]
        store.put(['offset', ...key], offset)
        if (note !== (store.get('note', ...key) ?? undefined)) store.put(['note', ...key], note ?? null)
      }
      reached('offsets-sent', id)
    })
    reached('committed', id)
  }

  async committed(group: string, topic: string): Promise<Map<number, number>> {
    const offsets = new Map<number, number>()
    for (const { partition } of await this.ranges(topic)) {
      const offset = this.#store.get<number>('offset', group, topic, partition)
      if (offset !== undefined) offsets.set(partition, offset)
    }
    return offsets
  }

  async notes(group: string, topic: string): Promise<string[]> {
    const ranges = await this.ranges(topic)
    return ranges.flatMap(({ partition }) => this.#store.get<string>('note', group, topic, partition) ?? [])
  }

  async close(): Promise<void> {
    for (const reader of this.#readers) await reader.close()
    await this.#store.close()
  }
}
