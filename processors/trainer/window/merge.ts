import type { Batch, LogRecord, Place, Position } from '../../../broker/broker.ts'
import { placeKey } from '../../../broker/read.ts'
import { type Follower, hasReached } from '../../runtime/follower.ts'

/** A partition that is ahead of the others stops being fetched at this much in hand. */
const MOST_BYTES = 2 << 20
/** What a record is taken to weigh beside its value. */
const RECORD_BYTES = 128

interface PartitionQueue extends Place {
  /** Its place among the follower's partitions. */
  number: number
  batches: { batch: Batch; bytes: number }[]
  /** The next record of the first batch. */
  index: number
  /** Whether more is known to be coming. */
  behind: boolean
  /** Where every partition was known to end before this one was last heard from. */
  heardAfter: readonly number[]
  paused: boolean
}

type Partitions = Pick<Follower, 'partitions' | 'pause' | 'resume' | 'release'>

/**
 * Gives the records of all of a follower's partitions in timestamp order, however fast each is fetched. A record
 * waits until every other partition has shown a later one, or has been found empty since the record was written.
 */
export class Merge {
  readonly #follower: Partitions
  readonly #queues = new Map<string, PartitionQueue>()
  #ends: number[]

  constructor(follower: Partitions) {
    this.#follower = follower
    this.#ends = follower.partitions.map(({ end }) => end)
  }

  /** Where each partition's first record that has not been given out lies. */
  positions(): Position[] {
    return this.#follower.partitions.map(({ topic, topicId, partition, offset }) => {
      const queue = this.#queues.get(placeKey({ topic, partition }))
      return { topic, topicId, partition, offset: (queue && headOf(queue)?.offset) ?? offset }
    })
  }

  reached(ends: readonly Position[]): boolean {
    const positions = new Map(this.positions().map((position) => [placeKey(position), position]))
    return ends.every((end) => hasReached(positions.get(placeKey(end)), end))
  }

  /**
   * Takes in what the follower has just polled, and yields every record whose turn has come. A record's bytes may be
   * overwritten once the next is asked for.
   */
  *add(batches: readonly Batch[]): Generator<[Place, LogRecord]> {
    const { partitions } = this.#follower
    for (const [number, { topic, partition, offset, end }] of partitions.entries()) {
      const key = placeKey({ topic, partition })
      const known = this.#queues.get(key)
      const queue = known ?? {
        topic,
        partition,
        number,
        batches: [],
        index: 0,
        heardAfter: [],
        paused: false,
      }
      this.#queues.set(key, Object.assign(queue, { behind: offset < end }))
    }
    for (const batch of batches) {
      const { records } = batch
      const queue = this.#queues.get(placeKey(batch)) as PartitionQueue
      const bytes = records.reduce((sum, { value }) => sum + RECORD_BYTES + (value?.length ?? 0), 0)
      if (records.length > 0) queue.batches.push({ batch, bytes })
      else this.#follower.release(batch)
      queue.heardAfter = this.#ends
    }
    this.#ends = partitions.map(({ end }) => end)

    const queues = [...this.#queues.values()]
    for (let next = earliest(queues); next; next = earliest(queues)) {
      const { batch } = next.batches[0]
      const record = batch.records[next.index++]
      const isLast = next.index === batch.records.length
      if (isLast) {
        next.batches.shift()
        next.index = 0
      }
      yield [next, record]
      if (isLast) this.#follower.release(batch)
    }

    for (const queue of queues) {
      const pause =
        queue.batches.length > 1 && queue.batches.reduce((sum, { bytes }) => sum + bytes, 0) > MOST_BYTES
      if (pause && !queue.paused) this.#follower.pause(queue)
      if (!pause && queue.paused) this.#follower.resume(queue)
      queue.paused = pause
    }
  }
}

function headOf({ batches, index }: PartitionQueue): LogRecord | undefined {
  return batches[0]?.batch.records[index]
}

/** The queue with the earliest record, unless another may yet bring an earlier one. Ties go to the first. */
function earliest(queues: readonly PartitionQueue[]): PartitionQueue | undefined {
  let best: PartitionQueue | undefined
  let first: LogRecord | undefined
  for (const queue of queues) {
    const head = headOf(queue)
    if (!head || (first && first.timestamp <= head.timestamp)) continue
    best = queue
    first = head
  }
  if (!best || !first) return undefined
  for (const { batches, behind, heardAfter } of queues) {
    if (batches.length === 0 && (behind || !(first.offset < heardAfter[best.number]))) return undefined
  }
  return best
}
