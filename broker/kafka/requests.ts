// The requests whose kafkajs codecs will not do. Layouts: kafka.apache.org/protocol.
import type { Place, Position, TopicSpec } from '../broker.ts'
import { ByteCursor } from '../byte-cursor.ts'
import { Encoder, type Exchange, errorFromCode, exchangeOf, type Metadata } from './kafkajs.ts'

/** Small enough that a fetch stays in the processor's cache while it is scored. */
const PARTITION_FETCH_BYTES = 1 << 20
const FETCH_BYTES = 8 << 20
const REPLICATION_TIMEOUT_MS = 8000

export interface FetchedPartition extends Place {
  errorCode: number
  stableEnd: number
  aborted: { producerId: number; firstOffset: number }[]
  bytes: Buffer
}

const asIs = async <T>(response: T): Promise<T> => response

/** Leaves each topic's error to the caller. kafkajs would fail them all for one partition with no leader. */
export function metadataRequest(topics: readonly string[]): Exchange<Metadata> {
  const { request, response } = exchangeOf<Metadata>('Metadata', 6, { topics, allowAutoTopicCreation: false })
  return { request, response: { decode: response.decode, parse: asIs } }
}

/** Version 4 has version 3's layout, and lets the cluster choose the replication factor. */
export function createTopicRequest({
  name,
  partitions,
  compacted,
  retentionMs,
}: TopicSpec): Exchange<unknown> {
  const config = compacted
    ? // Only closed segments are compacted, so they are small and close early.
      { 'cleanup.policy': 'compact', 'segment.bytes': 8 << 20, 'segment.ms': 3_600_000, 'retention.ms': -1 }
    : { 'retention.ms': retentionMs ?? -1 }
  const configEntries = Object.entries(config).map(([key, value]) => ({ name: key, value: String(value) }))
  const topics = [{ topic: name, numPartitions: partitions, replicationFactor: -1, configEntries }]
  const { request, response } = exchangeOf('CreateTopics', 3, { topics, timeout: REPLICATION_TIMEOUT_MS })
  return { request: { ...request, apiVersion: 4 }, response }
}

/** One batch for one partition, so that the answer is about that batch alone. */
export function produceRequest(
  place: Place,
  batch: Buffer,
  transactionalId: string | null,
): Exchange<unknown> {
  const { request, response } = exchangeOf('Produce', 7, { acks: -1, topicData: [] })
  const encode = async (): Promise<unknown> =>
    new Encoder(batch.length + 1024)
      .writeString(transactionalId)
      .writeInt16(-1) // acknowledged by all in-sync replicas
      .writeInt32(REPLICATION_TIMEOUT_MS)
      .writeInt32(1)
      .writeString(place.topic)
      .writeInt32(1)
      .writeInt32(place.partition)
      .writeBytes(batch)
  return { request: { ...request, encode }, response }
}

/**
 * One partition's committed offset, or -1, with `requireStable`, which kafkajs lacks. Without it a coordinator
 * answers as of its high watermark, and after a restart or a failover that can be seconds behind its log.
 */
export function stableOffsetRequest(group: string, { topic, partition }: Place): Exchange<number> {
  // This version is of the flexible kind: a count is one more than it seems, and a 0 ends each structure.
  const encode = async (): Promise<unknown> =>
    new Encoder(1024)
      .writeUVarInt(0)
      .writeUVarIntString(group)
      .writeUVarInt(2)
      .writeUVarIntString(topic)
      .writeUVarInt(2)
      .writeInt32(partition)
      .writeUVarInt(0)
      .writeInt8(1) // requireStable
      .writeUVarInt(0)
  return {
    request: { apiKey: 9, apiVersion: 7, apiName: 'OffsetFetch', encode },
    response: { decode: decodeOffset, parse: asIs },
  }
}

async function decodeOffset(payload: Buffer): Promise<number> {
  const input = new ByteCursor(payload)
  const count = (): number => input.unsignedVarint() - 1
  const check = (errorCode: number): void => {
    if (errorCode !== 0) throw errorFromCode(errorCode)
  }
  const skipTags = (): void => {
    for (let tags = input.unsignedVarint(); tags > 0; tags--) {
      input.unsignedVarint()
      input.take(input.unsignedVarint())
    }
  }
  let offset: number | undefined
  skipTags()
  input.int32() // throttle time
  for (let topics = count(); topics > 0; topics--) {
    input.take(count()) // name
    for (let partitions = count(); partitions > 0; partitions--) {
      input.int32() // index
      offset = input.int64()
      input.int32() // leader's epoch
      input.take(count()) // metadata
      check(input.int16())
      skipTags()
    }
    skipTags()
  }
  check(input.int16())
  if (offset === undefined) throw new RangeError('the answer leaves the partition out')
  return offset
}

export interface FetchResponse {
  clientSideThrottleTime: number
  partitions: FetchedPartition[]
}

/** A read_committed fetch that leaves the record batches as bytes. */
export function fetchRequest(positions: readonly Position[], waitMs: number): Exchange<FetchResponse> {
  const topics = [...new Set(positions.map(({ topic }) => topic))].map((topic) => ({
    topic,
    partitions: positions
      .filter((position) => position.topic === topic)
      .map(({ partition, offset }) => ({ partition, fetchOffset: offset, maxBytes: PARTITION_FETCH_BYTES })),
  }))
  const fields = {
    isolationLevel: 1,
    maxWaitTime: waitMs,
    minBytes: 1,
    maxBytes: FETCH_BYTES,
    rackId: '',
    topics,
  }
  return { request: exchangeOf('Fetch', 11, fields).request, response: { decode: decodeFetch, parse: asIs } }
}

async function decodeFetch(payload: Buffer): Promise<FetchResponse> {
  const input = new ByteCursor(payload)
  const clientSideThrottleTime = input.int32()
  const errorCode = input.int16()
  if (errorCode !== 0) throw errorFromCode(errorCode)
  input.int32() // session id
  const topics = input.array(() => {
    const topic = String(input.take(input.int16()))
    return input.array(() => decodePartition(topic, input))
  })
  return { clientSideThrottleTime, partitions: topics.flat() }
}

function decodePartition(topic: string, input: ByteCursor): FetchedPartition {
  const partition = input.int32()
  const errorCode = input.int16()
  input.int64() // high watermark
  const stableEnd = input.int64()
  input.int64() // start of the log
  const aborted = input.array(() => ({ producerId: input.int64(), firstOffset: input.int64() }))
  input.int32() // preferred replica
  return {
    topic,
    partition,
    errorCode,
    stableEnd,
    aborted,
    bytes: input.take(input.int32()) ?? Buffer.alloc(0),
  }
}
