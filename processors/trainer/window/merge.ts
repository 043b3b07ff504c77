import type { Batch, LogRecord, Place, Position } from '../../../broker/broker.ts'
import { placeKey } from '../../../broker/read.ts'
import type { Follower } from '../../runtime/follower.ts'

/** A partition that is ahead of the others stops being fetched at this many batches in hand. */
const MAX_BATCHES = 3

interface PartitionQueue extends Place {
  batches: Batch[]
  /** The next record of the first batch. */
  index: number
  /** Whether more is known to be coming, so that the others must wait for it. */
  behind: boolean
  paused: boolean
}

/** Gives the records of all of a follower's partitions in timestamp order, however fast each is fetched. */
export class Merge {
  readonly #follower: Pick<Follower, 'partitions' | 'pause' | 'resume'>
  readonly #sources = new Map<string, PartitionQueue>()

  constructor(follower: Pick<Follower, 'partitions' | 'pause' | 'resume'>) {
    this.#follower = follower
  }

  /** Where each partition's first record that has not been given out lies. */
  positions(): Position[] {
    return this.#follower.partitions.map(({ topic, partition, offset }) => {
      const source = this.#sources.get(placeKey({ topic, partition }))
      return { topic, partition, offset: source?.batches[0]?.records[source.index].offset ?? offset }
    })
  }

  reached(ends: readonly Position[]): boolean {
    const positions = new Map(this.positions().map((position) => [placeKey(position), position.offset]))
    return ends.every((end) => (positions.get(placeKey(end)) ?? 0) >= end.offset)
  }

  /** Takes in what the follower has just polled, and yields every record whose turn has come. */
  *add(batches: readonly Batch[]): Generator<[Place, LogRecord]> {
    for (const { topic, partition, offset, end } of this.#follower.partitions) {
      const key = placeKey({ topic, partition })
      const source = this.#sources.get(key) ?? {
        topic,
        partition,
        batches: [],
        index: 0,
        behind: true,
        paused: false,
      }
      source.behind = offset < end
      this.#sources.set(key, source)
    }
    for (const batch of batches)
      if (batch.records.length > 0) this.#sources.get(placeKey(batch))?.batches.push(batch)

    const sources = [...this.#sources.values()]
    for (let next = earliest(sources); next; next = earliest(sources)) {
      const { records } = next.batches[0]
      const record = records[next.index++]
      if (next.index === records.length) {
        next.batches.shift()
        next.index = 0
      }
      yield [next, record]
    }

    for (const source of sources) {
      const pause = source.batches.length >= (source.paused ? 2 : MAX_BATCHES)
      if (pause && !source.paused) this.#follower.pause(source)
      if (!pause && source.paused) this.#follower.resume(source)
      source.paused = pause
    }
  }
}

/** The source with the earliest record, unless another may yet bring an earlier one. */
function earliest(sources: readonly PartitionQueue[]): PartitionQueue | undefined {
  let best: PartitionQueue | undefined
  let bestTimestamp = Number.POSITIVE_INFINITY
  for (const source of sources) {
    const head = source.batches[0]?.records[source.index]
    if (!head && source.behind) return undefined
    if (head && head.timestamp < bestTimestamp) {
      best = source
      bestTimestamp = head.timestamp
    }
  }
  return best
}
