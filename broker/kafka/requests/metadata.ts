import { Encoder, type Exchange, exchangeOf, type Metadata, type Session } from '../kafkajs.ts'
import { asIs, ResponseCursor } from './wire.ts'

const METADATA = 3
const NO_ID = Buffer.alloc(16)

/**
 * Leaves each topic's error to the caller, where kafkajs would fail them all for one partition with no leader.
 * From Kafka 2.8 on it gives each topic's id.
 */
export function metadataRequest(session: Session, topics: readonly string[]): Exchange<Metadata> {
  if (!session.supports(METADATA, 10)) {
    const fields = { topics, allowAutoTopicCreation: false }
    const { request, response } = exchangeOf<Metadata>('Metadata', 6, fields)
    return { request, response: { decode: response.decode, parse: asIs } }
  }
  const encode = async (): Promise<unknown> => {
    const output = new Encoder(1024).writeUVarInt(0).writeUVarInt(topics.length + 1)
    for (const topic of topics) output.writeBuffer(NO_ID).writeUVarIntString(topic).writeUVarInt(0)
    // No creation of topics, and no lists of permitted operations.
    return output.writeInt8(0).writeInt8(0).writeInt8(0).writeUVarInt(0)
  }
  return {
    request: { apiKey: METADATA, apiVersion: 10, apiName: 'Metadata', encode },
    response: { decode, parse: asIs },
  }
}

async function decode(payload: Buffer): Promise<Metadata & { clientSideThrottleTime: number }> {
  const input = new ResponseCursor(payload, true)
  const clientSideThrottleTime = input.int32()
  const brokers = input.structures(() => {
    const broker = { nodeId: input.int32(), host: String(input.string()), port: input.int32() }
    input.string() // rack
    return broker
  })
  input.string() // cluster id
  const controllerId = input.int32()
  const topicMetadata = input.structures(() => {
    const [topicErrorCode, topic, id] = [input.int16(), String(input.string()), input.uuid()]
    input.take(1) // whether it is internal
    const partitionMetadata = input.structures(() => {
      input.int16() // error, which the lack of a leader shows
      const [partitionId, leader] = [input.int32(), input.int32()]
      input.int32() // leader's epoch
      const [replicas, isr] = [input.numbers(), input.numbers()]
      input.numbers() // offline replicas
      return { partitionId, leader, replicas, isr }
    })
    input.int32() // permitted operations
    const topicId = id === NO_ID.toString('base64url') ? undefined : id
    return { topic, topicId, topicErrorCode, partitionMetadata }
  })
  return { clientSideThrottleTime, brokers, controllerId, topicMetadata }
}
