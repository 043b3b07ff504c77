import type { Place } from '../../broker.ts'
import { Encoder, type Exchange, type Session } from '../kafkajs.ts'
import { check, REPLICATION_TIMEOUT_MS, ResponseCursor } from './wire.ts'

const PRODUCE = 0
/** The broker has the batch already. */
const DUPLICATE_SEQUENCE_NUMBER = 46

interface Produced {
  clientSideThrottleTime: number
  errorCode: number
  words: string | null
}

/** One batch for one partition, so that the answer is about that batch alone. Version 8 adds the broker's words. */
export function produceRequest(
  session: Pick<Session, 'supports'>,
  place: Place,
  batch: Buffer,
  transactionalId: string | null,
): Exchange<Produced> {
  const apiVersion = session.supports(PRODUCE, 8) ? 8 : 7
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
  return {
    request: { apiKey: PRODUCE, apiVersion, apiName: 'Produce', encode },
    response: { decode: async (payload) => decode(payload, apiVersion), parse },
  }
}

function decode(payload: Buffer, version: number): Produced {
  const input = new ResponseCursor(payload, false)
  const [[answer]] = input.structures(() => {
    input.string() // topic
    return input.structures(() => {
      input.int32() // partition
      const errorCode = input.int16()
      input.take(24) // first offset, time of the append, start of the log
      if (version < 8) return { errorCode, words: null }
      const [first] = input.structures(() => ({ index: input.int32(), words: input.string() }))
      const summary = input.string()
      return { errorCode, words: first?.words ?? summary }
    })
  })
  return { ...answer, clientSideThrottleTime: input.int32() }
}

async function parse(answer: Produced): Promise<Produced> {
  if (answer.errorCode !== DUPLICATE_SEQUENCE_NUMBER) check(answer.errorCode, answer.words)
  return answer
}
