import type { Place } from '../../broker.ts'
import { Encoder, type Exchange } from '../kafkajs.ts'
import { asIs, check, ResponseCursor } from './wire.ts'

export interface StoredOffset {
  /** -1 if there is none. */
  offset: number
  metadata: string | null
}

/**
 * One partition's committed offset, with `requireStable`, which kafkajs lacks. Without it a coordinator answers
 * as of its high watermark, and after a restart or a failover that can be seconds behind its log.
 */
export function stableOffsetRequest(group: string, { topic, partition }: Place): Exchange<StoredOffset> {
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
    response: { decode, parse: asIs },
  }
}

async function decode(payload: Buffer): Promise<StoredOffset> {
  const input = new ResponseCursor(payload, true)
  input.int32() // throttle time
  const topics = input.structures(() => {
    input.string() // name
    return input.structures(() => {
      input.int32() // index
      const offset = input.int64()
      input.int32() // leader's epoch
      const metadata = input.string()
      check(input.int16())
      return { offset, metadata }
    })
  })
  check(input.int16())
  const [stored] = topics.flat()
  if (stored === undefined) throw new RangeError('the answer leaves the partition out')
  return stored
}
