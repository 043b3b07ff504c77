import { StreamscoreError } from '../../base/errors.ts'
import type {
  Broker,
  Member,
  MemberEvents,
  NewRecord,
  Progress,
  Range,
  Reader,
  TopicSpec,
  Transactor,
  Write,
} from '../broker.ts'
import { reached } from '../commit-steps.ts'
import { byPartition } from '../partitioner.ts'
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
    const isDue = ({ name, retentionMs }: TopicSpec): boolean =>
      (this.#setsRetention && retentionMs !== undefined) || store.get('topic', name) === undefined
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
    return Array.from({ length: this.#store.topic(topic).partitions }, (_, partition) => ({
      partition,
      ...this.#store.bounds({ topic, partition }),
    }))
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

  async transactor(id: string): Promise<Transactor> {
    const epoch = this.#store.transact(() => {
      const next = (this.#store.get<number>('epoch', id) ?? 0) + 1
      this.#store.put(['epoch', id], next)
      return next
    })
    return {
      resumeAt: async (group, { topic, partition }) => (await this.committed(group, topic)).get(partition),
      commit: async (writes, progress) => this.#commit(id, epoch, writes, progress),
    }
  }

  #commit(id: string, epoch: number, writes: readonly Write[], progress: Progress | undefined): void {
    const store = this.#store
    store.transact(() => {
      if (store.get('epoch', id) !== epoch)
        throw new StreamscoreError('fenced', `Transaction ${id} was taken over.`)
      reached('begun', id)
      this.#write(writes)
      reached('sent', id)
      if (progress) store.put(['offset', progress.group, progress.topic, progress.partition], progress.offset)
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

  async close(): Promise<void> {
    for (const reader of this.#readers) await reader.close()
    await this.#store.close()
  }
}
