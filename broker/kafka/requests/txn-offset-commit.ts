import type { Generation, Progress } from '../../broker.ts'
import { Encoder, type Exchange, type InTransaction } from '../kafkajs.ts'
import { encodeMetadata } from '../offset-metadata.ts'
import { asIs, check, ResponseCursor } from './wire.ts'

/** What a client sends that commits for a group without being in it. */
const NO_GENERATION: Generation = { generationId: -1, memberId: '' }

/** One group's offsets in one topic. Version 3, which kafkajs lacks, lets the group refuse a past generation. */
export function txnOffsetCommitRequest(
  { transactionalId, producerId, producerEpoch }: InTransaction,
  progress: readonly Progress[],
  { generationId, memberId }: Generation = NO_GENERATION,
): Exchange<{ clientSideThrottleTime: number }> {
  const [{ group, topic }] = progress
  const encode = async (): Promise<unknown> => {
    const output = new Encoder(1024)
      .writeUVarInt(0)
      .writeUVarIntString(transactionalId)
      .writeUVarIntString(group)
    output.writeInt64(Number(producerId)).writeInt16(producerEpoch)
    output.writeInt32(generationId).writeUVarIntString(memberId).writeUVarInt(0) // no instance id
    output
      .writeUVarInt(2)
      .writeUVarIntString(topic)
      .writeUVarInt(progress.length + 1)
    for (const each of progress) {
      output.writeInt32(each.partition).writeInt64(each.offset).writeInt32(-1) // no leader's epoch
      output.writeUVarIntString(encodeMetadata(each)).writeUVarInt(0)
    }
    return output.writeUVarInt(0).writeUVarInt(0)
  }
  return {
    request: { apiKey: 28, apiVersion: 3, apiName: 'TxnOffsetCommit', encode },
    response: { decode, parse: asIs },
  }
}

async function decode(payload: Buffer): Promise<{ clientSideThrottleTime: number }> {
  const input = new ResponseCursor(payload, true)
  const clientSideThrottleTime = input.int32()
  input.structures(() => {
    input.string() // topic
    input.structures(() => {
      input.int32() // partition
      check(input.int16())
    })
  })
  return { clientSideThrottleTime }
}
