import type { Place, Position } from '../../broker.ts'
import { Encoder, type Exchange, exchangeOf, type Session } from '../kafkajs.ts'
import { asIs, check, ResponseCursor } from './wire.ts'

const FETCH = 1
/** Large enough to spread the cost of a request, and small enough to stay in the processor's cache while it is scored. */
const PARTITION_FETCH_BYTES = 2 << 20
const FETCH_BYTES = 8 << 20

export interface FetchedPartition extends Place {
  errorCode: number
  highWatermark: number
  stableEnd: number
  aborted: { producerId: number; firstOffset: number }[]
  bytes: Buffer
}

export interface FetchResponse {
  clientSideThrottleTime: number
  partitions: FetchedPartition[]
  /** What their bytes lie in. */
  memory: ArrayBufferLike
}

/**
 * A read_committed fetch that leaves the record batches as bytes. From Kafka 3.1 on it names topics by their ids,
 * so that an offset is never applied to a later topic of the same name.
 */
export function fetchRequest(
  session: Session,
  positions: readonly Position[],
  waitMs: number,
): Exchange<FetchResponse> {
  const byTopic = [...new Set(positions.map(({ topic }) => topic))].map((name) =>
    positions.filter(({ topic }) => topic === name),
  )
  const hasIds = byTopic.every((all) => all.every(({ topicId }) => topicId && topicId === all[0].topicId))
  return hasIds && session.supports(FETCH, 13) ? byId(byTopic, waitMs) : byName(byTopic, waitMs)
}

function byName(byTopic: readonly Position[][], maxWaitTime: number): Exchange<FetchResponse> {
  const topics = byTopic.map((positions) => ({
    topic: positions[0].topic,
    partitions: positions.map(({ partition, offset }) => ({
      partition,
      fetchOffset: offset,
      maxBytes: PARTITION_FETCH_BYTES,
    })),
  }))
  const fields = { isolationLevel: 1, maxWaitTime, minBytes: 1, maxBytes: FETCH_BYTES, rackId: '', topics }
  return {
    request: exchangeOf('Fetch', 11, fields).request,
    response: { decode: async (payload) => decode(payload), parse: asIs },
  }
}

function byId(byTopic: readonly Position[][], waitMs: number): Exchange<FetchResponse> {
  const encode = async (): Promise<unknown> => {
    const output = new Encoder(1024).writeUVarInt(0).writeInt32(-1) // not a replica
    output.writeInt32(waitMs).writeInt32(1).writeInt32(FETCH_BYTES).writeInt8(1) // read_committed
    output.writeInt32(0).writeInt32(-1) // no fetch session
    output.writeUVarInt(byTopic.length + 1)
    for (const positions of byTopic) {
      output.writeBuffer(Buffer.from(positions[0].topicId as string, 'base64url'))
      output.writeUVarInt(positions.length + 1)
      for (const { partition, offset } of positions) {
        // The leader's epoch, the last epoch fetched and the start of the log are for replicas.
        output.writeInt32(partition).writeInt32(-1).writeInt64(offset).writeInt32(-1).writeInt64(-1)
        output.writeInt32(PARTITION_FETCH_BYTES).writeUVarInt(0)
      }
      output.writeUVarInt(0)
    }
    return output.writeUVarInt(1).writeUVarIntString('').writeUVarInt(0) // nothing to forget, and no rack
  }
  const names = new Map(byTopic.map(([{ topic, topicId }]) => [topicId, topic]))
  return {
    request: { apiKey: FETCH, apiVersion: 13, apiName: 'Fetch', encode },
    response: { decode: async (payload) => decode(payload, names), parse: asIs },
  }
}

/** `names` gives each topic's name by its id, if they were asked for by id. */
function decode(payload: Buffer, names?: ReadonlyMap<string | undefined, string>): FetchResponse {
  const input = new ResponseCursor(payload, names !== undefined)
  const clientSideThrottleTime = input.int32()
  check(input.int16())
  input.int32() // session id
  const topics = input.structures(() => {
    const topic = String(names ? names.get(input.uuid()) : input.string())
    return input.structures(() => decodePartition(topic, input))
  })
  return { clientSideThrottleTime, partitions: topics.flat(), memory: payload.buffer }
}

function decodePartition(topic: string, input: ResponseCursor): FetchedPartition {
  const [partition, errorCode] = [input.int32(), input.int16()]
  const [highWatermark, stableEnd] = [input.int64(), input.int64()]
  input.int64() // start of the log
  const aborted = input.structures(() => ({ producerId: input.int64(), firstOffset: input.int64() }))
  input.int32() // preferred replica
  const bytes = input.block() ?? Buffer.alloc(0)
  return { topic, partition, errorCode, highWatermark, stableEnd, aborted, bytes }
}
