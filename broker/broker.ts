import type { FetchedRecords, PackedRecords } from './packed-records.ts'
import type { Header, LogRecord, NewRecord } from './record.ts'

export type { Header, LogRecord, NewRecord }

/**
 * What the roles need from a log. Kafka and the embedded log both implement it.
 *
 * Failures are StreamscoreErrors: `unavailable` and `fenced` may pass, and the rest will not.
 */
export interface Broker {
  /** Where the log is, for messages. */
  readonly location: string
  /** Creates the topics that are missing, unless one of them must exist already. */
  ensureTopics(specs: readonly TopicSpec[]): Promise<void>
  /** False also if we may not know. */
  hasTopic(topic: string): Promise<boolean>
  partitions(topic: string): Promise<number>
  /** Raises a topic's partition count to at least `count`. */
  growTopic(topic: string, count: number): Promise<void>
  /** One range for each partition, in order. */
  ranges(topic: string): Promise<Range[]>
  range(place: Place): Promise<Range>
  /** The first offset whose record is no older than `time`, or the partition's end. */
  offsetAt(place: Place, time: number): Promise<number>
  /**
   * Appends each record once, to the partition that its key gives, and resolves when all are acknowledged.
   * Records of one key keep their order, across calls too.
   */
  append(topic: string, records: readonly NewRecord[]): Promise<void>
  /** A reader of committed records. Close it when done. */
  reader(): Reader
  /** Shares the partitions of `topic` with the other members of `group`. */
  join(group: string, topic: string, events: MemberEvents): Member
  /** Takes over `id`: its open transaction is aborted, and its earlier holders can commit no more. */
  transactor(id: string, fencing?: Fencing): Promise<Transactor>
  /** The group's next offset for each partition that has one. It may be stale: see `Transactor.resumeAt`. */
  committed(group: string, topic: string): Promise<Map<number, number>>
  /** The notes that were committed with those offsets. */
  notes(group: string, topic: string): Promise<string[]>
  close(): Promise<void>
}

export interface TopicSpec {
  name: string
  partitions: number
  /** Keep only the latest record of each key. A null value deletes its key. */
  compacted?: boolean
  retentionMs?: number
  /** It is someone else's: we neither create nor alter it. */
  mustExist?: boolean
}

export interface Place {
  topic: string
  partition: number
}

/** Tells a topic from an earlier one of the same name. Kafka has had such ids since 2.8. */
export interface OfTopic {
  topicId?: string | undefined
}

export interface Position extends Place, OfTopic {
  offset: number
}

export interface Range extends OfTopic {
  partition: number
  start: number
  /** The offset up to which records can be read. It stops at a transaction that is still open. */
  end: number
  /** The offset up to which records have been written. */
  highWatermark: number
}

export type Records = readonly NewRecord[] | PackedRecords

export interface Batch<List = LogRecord[]> extends Place, OfTopic {
  /** May be empty: offsets also pass over transaction markers and aborted or compacted records. */
  records: List
  /** The offset that was asked for, and the one to read next. */
  from: number
  next: number
  /** The offset up to which records were readable when this batch was fetched. */
  end: number
  highWatermark: number
  /** How many offsets retention removed before they were read. */
  lost: number
  /** The topic was deleted and created again. This batch is empty, and reading goes on at the new one's start. */
  replaced?: boolean
}

export interface Reader {
  /** Starts, moves or resumes the reading of a partition. */
  seek(position: Position): void
  /** Stops reading a partition, and forgets whatever was fetched but not yet returned. */
  drop(place: Place): void
  /**
   * The next batches, at most one a partition. Idle partitions give empty batches at least every second, so
   * no batches at all means that the log has not answered within `waitMs`. Call again after `unavailable`.
   */
  poll(waitMs: number): Promise<Batch[]>
  /** The same, with no object for each record. Their bytes may be overwritten once the next poll begins. */
  pollPacked(waitMs: number): Promise<Batch<FetchedRecords>[]>
  /** Says that nothing will read a batch from `poll` again, so that its memory can serve a later one. */
  release?(batch: Batch): void
  /** Makes a waiting `poll` return now. */
  wake(): void
  close(): Promise<void>
}

/** Names one member's share in one sharing-out of a Kafka group's partitions. */
export interface Generation {
  generationId: number
  memberId: string
}

/** For a transactor that commits the progress of several partitions, each of which has an id of its own. */
export interface Fencing {
  /** These are taken over too. On the embedded log, whoever takes one of them later fences this transactor. */
  otherIds: readonly string[]
  /** On Kafka, the group refuses its progress once this generation has ended (KIP-447). */
  generation: Generation | undefined
}

export interface MemberEvents {
  /** The member now owns these partitions. Called after every rebalance, even if they are the same. */
  assigned(partitions: number[], generation?: Generation): void
  /** The member owns nothing until the next `assigned`. The rebalance waits for this, within limits. */
  revoked(): Promise<void>
  /** Another application is in the group. It is given no partitions, unless it is the one that shares them out. */
  stranger?(description: string): void
  /** The member keeps trying after `unavailable`, and stops after anything else. */
  failed(error: unknown): void
}

export interface Member {
  /** Throws `fenced` unless the last assignment is known to stand. */
  confirm(): Promise<void>
  leave(): Promise<void>
}

export interface Write extends Place {
  records: Records
}

export interface Progress extends Position {
  group: string
  /** A short text for whoever looks at the group's offsets. */
  note?: string | undefined
}

export interface Transactor {
  /**
   * The group's next offset for a partition whose progress only this transactor commits. It is never stale, nor that of
   * an earlier topic of the same name.
   */
  resumeAt(group: string, place: Place & OfTopic): Promise<number | undefined>
  /**
   * Does the part of the next commit that waits for the last one to settle, so that its records can be chosen later.
   * That commit must follow at once, with progress of this group.
   */
  begin?(group: string): Promise<void>
  /**
   * Writes the records and one group's progress in one topic, all or nothing. After a failure the outcome is
   * unknown and the transactor is spent: take the id over again, then look at what was committed. After a success
   * the caller may overwrite the records' bytes.
   */
  commit(writes: readonly Write[], ...progress: Progress[]): Promise<void>
}
