// What operators and other applications do on a shared cluster.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import kafkajs from 'kafkajs'
import { retrying } from '../../base/waiting.ts'
import { CLIENT_ID, Encoder } from '../../broker/kafka/kafkajs.ts'
import { Links } from '../../broker/kafka/link.ts'
import { asIs, check, ResponseCursor } from '../../broker/kafka/requests/wire.ts'
import { parseAddresses } from '../../cli/wiring/connect.ts'

export function kafkajsOf(brokers: string): kafkajs.Kafka {
  return new kafkajs.Kafka({
    brokers: brokers.split(','),
    logLevel: kafkajs.logLevel.NOTHING,
    connectionTimeout: 10_000,
    retry: { retries: 12, maxRetryTime: 2000 },
  })
}

/** Sets `producer_byte_rate` for our client id, or removes it. kafkajs has no AlterClientQuotas. */
export async function setProduceQuota(brokers: string, bytesPerSecond: number | null): Promise<void> {
  const value = Buffer.alloc(8)
  value.writeDoubleBE(bytesPerSecond ?? 0)
  const encode = async (): Promise<unknown> =>
    new Encoder(256)
      .writeInt32(1) // entries
      .writeInt32(1) // parts of the entity
      .writeString('client-id')
      .writeString(CLIENT_ID)
      .writeInt32(1) // operations
      .writeString('producer_byte_rate')
      .writeBuffer(value)
      .writeInt8(Number(bytesPerSecond === null))
      .writeInt8(0) // not only to validate
  const decode = async (payload: Buffer): Promise<object> => {
    const input = new ResponseCursor(payload, false)
    input.take(8) // throttle time, and the count of entries
    check(input.int16(), input.string())
    return {}
  }
  const exchange = {
    request: { apiKey: 49, apiVersion: 0, apiName: 'AlterClientQuotas', encode },
    response: { decode, parse: asIs },
  }
  const links = new Links({})
  const [broker] = parseAddresses(brokers)
  await retrying(60_000, () =>
    links.call(broker, { action: 'set a quota' }, (to) => to.send(exchange)),
  ).finally(() => links.close())
}

/** Writes one record to partition 0 in a transaction, and gives the function that aborts it. */
export async function leaveTransactionOpen(brokers: string, topic: string): Promise<() => Promise<void>> {
  const producer = kafkajsOf(brokers).producer({
    transactionalId: `neighbour-${topic}`,
    transactionTimeout: 300_000,
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
  })
  await producer.connect()
  const transaction = await producer.transaction()
  await transaction.send({ topic, messages: [{ partition: 0, value: 'never committed' }] })
  return () => transaction.abort().finally(() => producer.disconnect())
}

const CONSUMER = `
import select, sys
from confluent_kafka import Consumer
consumer = Consumer({"bootstrap.servers": sys.argv[1], "group.id": sys.argv[2], "client.id": "stray-reader", "auto.offset.reset": "earliest", "auto.commit.interval.ms": 100})
consumer.subscribe([sys.argv[3]])
while not select.select([sys.stdin], [], [], 0)[0]:
    consumer.consume(1000, timeout=0.2)
consumer.close()
`

/** Starts a librdkafka consumer of `topic` in `group`, and gives the function that makes it leave. */
export function joinAsStranger(
  python: string,
  brokers: string,
  group: string,
  topic: string,
): () => Promise<unknown> {
  const child = spawn(python, ['-c', CONSUMER, brokers, group, topic], {
    stdio: ['pipe', 'ignore', 'ignore'],
  })
  const closed = once(child, 'close')
  return () => {
    child.stdin.end()
    return closed
  }
}
