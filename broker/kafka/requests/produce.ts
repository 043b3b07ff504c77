import type { Place } from '../../broker.ts'
import { Encoder, type Exchange, type Session } from '../kafkajs.ts'
import { asIs, check, REPLICATION_TIMEOUT_MS, ResponseCursor } from './wire.ts'

const PRODUCE = 0
/** The broker has the batch already. */
const DUPLICATE_SEQUENCE_NUMBER = 46

export interface EncodedBatch extends Place {
  bytes: Buffer
}

export interface Produced {
  clientSideThrottleTime: number
  partitions: { partition: number; errorCode: number; words: string | null }[]
}

/** A batch each for some partitions of one topic. Version 8 adds the broker's words to a refusal. */
export function produceRequest(
  session: Pick<Session, 'supports'>,
  batches: readonly EncodedBatch[],
  transactionalId: string | null,
): Exchange<Produced> {
  const apiVersion = session.supports(PRODUCE, 8) ? 8 : 7
  const opening = new Encoder(512)
    .writeString(transactionalId)
    .writeInt16(-1) // acknowledged by all in-sync replicas
    .writeInt32(REPLICATION_TIMEOUT_MS)
    .writeInt32(1)
    .writeString(batches[0].topic)
    .writeInt32(batches.length)
  const parts = [
    opening.buffer,
    ...batches.flatMap(({ partition, bytes }) => [
      new Encoder(8).writeInt32(partition).writeInt32(bytes.length).buffer,
      bytes,
    ]),
  ]
  return {
    request: { apiKey: PRODUCE, apiVersion, apiName: 'Produce', parts },
    response: { decode: async (payload) => decode(payload, apiVersion), parse: asIs },
  }
}

function decode(payload: Buffer, version: number): Produced {
  const input = new ResponseCursor(payload, false)
  const topics = input.structures(() => {
    input.string() // topic
    return input.structures(() => {
      const [partition, errorCode] = [input.int32(), input.int16()]
      input.take(24) // first offset, time of the append, start of the log
      if (version < 8) return { partition, errorCode, words: null }
      const [first] = input.structures(() => ({ index: input.int32(), words: input.string() }))
      const summary = input.string()
      return { partition, errorCode, words: first?.words ?? summary }
    })
  })
  return { partitions: topics.flat(), clientSideThrottleTime: input.int32() }
}

/** Throws unless the broker has stored that partition's batch. Each is stored or refused by itself. */
export function checkProduced({ partitions }: Produced, { partition }: Place): void {
  const answer = partitions.find((each) => each.partition === partition)
  if (!answer) throw new RangeError('the answer leaves the partition out')
  if (answer.errorCode !== DUPLICATE_SEQUENCE_NUMBER) check(answer.errorCode, answer.words)
}
