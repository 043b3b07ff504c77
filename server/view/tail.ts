import type { Batch, Range } from '../../broker/broker.ts'
import type { Stamp } from '../../processors/runtime/stamp.ts'

export interface TailRecord<T> extends Stamp {
  value: T
}

/** An offset for each partition. It names a place in the topic, so every replica reads it the same way. */
export type Cursor = number[]

interface Partition<T> {
  entries: TailRecord<T>[]
  /** Every readable record from `from` up to `next` is in `entries`. */
  from: number
  next: number
}

export function formatCursor(cursor: Cursor): string {
  return cursor.join('.')
}

export const CURSOR_PATTERN = /^\d{1,15}(\.\d{1,15})*$/

export function parseCursor(text: string): Cursor {
  return text.split('.').map(Number)
}

/** The index of the first entry at or after `offset`. */
function indexAt(entries: readonly Stamp[], offset: number): number {
  let [low, high] = [0, entries.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (entries[middle].offset < offset) low = middle + 1
    else high = middle
  }
  return low
}

/**
 * The records in the last offsets of each partition of one topic. Which those are depends on the topic alone,
 * and not on when reading began: that is why a restart, or another replica, shows the same figures.
 */
export class Tail<T> {
  readonly #history: number
  readonly #partitions: Partition<T>[] = []
  #whole = true

  /** `history` is shared out equally among the partitions. */
  constructor(history: number) {
    this.#history = history
  }

  clear(): void {
    this.#partitions.length = 0
    this.#whole = true
  }

  /** Chooses where to begin reading a partition. */
  open({ partition, start, end }: Range, partitions: number): number {
    const from = Math.max(start, end - this.#depth(partitions))
    this.#partitions[partition] = { entries: [], from, next: from }
    this.#whole &&= from === 0
    return from
  }

  /** Whether reading began at the topic's very first record. */
  get whole(): boolean {
    return this.#whole
  }

  /** The offsets that come next. */
  get end(): Cursor {
    return this.#partitions.map(({ next }) => next)
  }

  add({ partition, from, next, lost }: Batch, entries: readonly TailRecord<T>[]): void {
    while (this.#partitions.length <= partition) this.#partitions.push({ entries: [], from: 0, next: 0 })
    const held = this.#partitions[partition]
    // Trimming comes first, so that the stream sees all of a batch that is longer than the history. It waits
    // for some slack, so that it costs little for each record.
    const depth = this.#depth(this.#partitions.length)
    if (lost > 0 || from - held.from > depth * 1.25) {
      held.from = lost > 0 ? from + lost : from - depth
      held.entries = held.entries.slice(indexAt(held.entries, held.from))
    }
    for (const entry of entries) held.entries.push(entry)
    held.next = next
  }

  /** Everything in view, partition after partition. */
  all(): TailRecord<T>[] {
    const parts = this.#partitions.map((held) => held.entries.slice(this.#firstInView(held)))
    return ([] as TailRecord<T>[]).concat(...parts)
  }

  /** How many offsets after `cursor` are no longer held. */
  missing(cursor: Cursor): number {
    return this.#partitions.reduce((sum, { from }, i) => sum + Math.max(0, from - (cursor[i] ?? 0)), 0)
  }

  /** `cursor` with an offset for every partition, moved past whatever is no longer held. */
  clamp(cursor: Cursor): Cursor {
    const known = this.#partitions.map(({ from }, i) => Math.max(from, cursor[i] ?? 0))
    return [...known, ...cursor.slice(known.length)]
  }

  /** Up to `limit` entries from `cursor` on: oldest first, and each partition in its own order. */
  after(cursor: Cursor, limit: number): TailRecord<T>[] {
    const lists = this.#partitions.map(({ entries }) => entries)
    const at = lists.map((entries, i) => indexAt(entries, cursor[i] ?? 0))
    const found: TailRecord<T>[] = []
    while (found.length < limit) {
      let oldest: TailRecord<T> | undefined
      for (let i = 0; i < lists.length; i++) {
        const entry = lists[i][at[i]]
        if (entry && (!oldest || entry.timestamp < oldest.timestamp)) oldest = entry
      }
      if (!oldest) break
      at[oldest.partition]++
      found.push(oldest)
    }
    return found
  }

  /** A page of what is in view before `cursor`, newest first. Records that arrive meanwhile do not shift it. */
  page(cursor: Cursor, limit: number, wanted: (value: T) => boolean): { items: T[]; next: Cursor | null } {
    const lists = this.#partitions.map(({ entries }) => entries)
    const floors = this.#partitions.map((held) => this.#firstInView(held))
    const next = lists.map((_, i) => cursor[i] ?? 0)
    const at = lists.map((entries, i) => indexAt(entries, next[i]) - 1)
    const items: T[] = []
    for (;;) {
      let newest: TailRecord<T> | undefined
      for (let i = 0; i < lists.length; i++) {
        const entry = at[i] >= floors[i] ? lists[i][at[i]] : undefined
        if (entry && (!newest || entry.timestamp >= newest.timestamp)) newest = entry
      }
      if (!newest) return { items, next: null }
      if (wanted(newest.value)) {
        if (items.length === limit) return { items, next }
        items.push(newest.value)
      }
      at[newest.partition]--
      next[newest.partition] = newest.offset
    }
  }

  #depth(partitions: number): number {
    return Math.ceil(this.#history / partitions)
  }

  #firstInView({ entries, next }: Partition<T>): number {
    return indexAt(entries, next - this.#depth(this.#partitions.length))
  }
}
