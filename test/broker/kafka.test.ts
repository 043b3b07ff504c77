import { createRequire } from 'node:module'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import kafkajs from 'kafkajs'
import { compressFrameSync } from 'lz4-napi'
import { compressSync } from 'snappy'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Notifier, retrying } from '../../base/waiting.ts'
import { committedRecords } from '../../broker/kafka/committed-records.ts'
import { decompress, MAX_UNPACKED_BYTES } from '../../broker/kafka/compression.ts'
import { Links } from '../../broker/kafka/link.ts'
import { metadataRequest } from '../../broker/kafka/requests/metadata.ts'
import { byPartition } from '../../broker/partitioner.ts'
import { encodeBatch } from '../../broker/record-batch.ts'
import { until } from '../../tools/rig/wait.ts'
import { addressesOf, lacksKafka, openLog } from '../support/logs.ts'
import { modelFile, reports } from '../support/reports.ts'

function client(brokers) {
  return new kafkajs.Kafka({
    brokers: brokers.split(','),
    logLevel: kafkajs.logLevel.NOTHING,
    retry: { retries: 20, initialRetryTime: 50 },
  })
}

test("a key lands where Java's partitioner puts it", () => {
  const partitionOf = kafkajs.Partitioners.JavaCompatiblePartitioner()
  const partitionMetadata = Array.from({ length: 7 }, (_, partitionId) => ({ partitionId, leader: 0 }))
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1 }), (bytes) => {
      const key = Buffer.from(bytes)
      expect([...byPartition([{ key, value: null }], 7).keys()]).toEqual([
        partitionOf({ topic: 't', partitionMetadata, message: { key } }),
      ])
    }),
    { seed: 1 },
  )
})

test('an idle connection arms no timer', async () => {
  await import('../../broker/kafka/kafkajs.ts')
  const RequestQueue = createRequire(import.meta.url)('kafkajs/src/network/requestQueue')
  const queue = new RequestQueue({})
  onTestFinished(() => queue.destroy())
  queue.checkPendingRequests()
  expect(queue.throttleCheckTimeoutId).toBeNull()
})

describe('compressed batches', () => {
  const text = Buffer.from('the same words again and again '.repeat(500))
  const xerial = (blocks) =>
    Buffer.concat([
      Buffer.from('82534e41505059000000000100000001', 'hex'),
      ...blocks
        .map(compressSync)
        .flatMap((block) => [Buffer.from(block.length.toString(16).padStart(8, '0'), 'hex'), block]),
    ])
  const packers = [
    ['gzip', 1, gzipSync],
    ['snappy', 2, compressSync],
    ["Java's snappy", 2, (bytes) => xerial([bytes.subarray(0, 99), bytes.subarray(99)])],
    ['lz4', 3, compressFrameSync],
  ]

  test.each(packers)('%s is read whole, and refused when cut or too large', (_, codec, pack) => {
    expect(decompress(codec, pack(text)).equals(text)).toBe(true)
    expect(() => decompress(codec, pack(text).subarray(0, -20))).toThrow()
    expect(() => decompress(codec, pack(Buffer.alloc(MAX_UNPACKED_BYTES + 1)))).toThrow(/64 MiB|larger than/)
  })

  test('a batch that fails its checksum is fetched again, not delivered', () => {
    const bytes = encodeBatch([{ key: null, value: text }], 0)
    bytes[100] ^= 1
    expect(() => committedRecords({ topic: 't', partition: 0, aborted: [], bytes }, 0)).toThrow(
      /fails its checksum/,
    )
  })
})

describe.skipIf(lacksKafka())('on Kafka', () => {
  test('interleaved aborted transactions stay hidden, even with a key that looks like a marker', async () => {
    const { brokers, topics, records, prefix } = await openLog('kafka', { partitions: 1 })
    const begin = async (name, key) => {
      const producer = client(brokers).producer({
        transactionalId: `${prefix}-${name}`,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      })
      await producer.connect()
      onTestFinished(() => producer.disconnect())
      const transaction = await producer.transaction()
      await transaction.send({
        topic: topics.inspections,
        messages: [{ key, value: name }, { value: `${name} again` }],
      })
      return transaction
    }
    const a = await begin('a', Buffer.alloc(4))
    const kept = await begin('kept')
    const b = await begin('b')
    await b.abort()
    await a.abort()
    await kept.commit()
    const seen = await until('the commit', async () =>
      (await records(topics.inspections)).map(({ value }) => String(value)).join(),
    )
    expect(seen).toBe('kept,kept again')
  })

  test('no offset is given to resume from while a newer one may yet show', async () => {
    const { brokers, topics, prefix, transactor } = await openLog('kafka', { partitions: 1 })
    const place = { topic: topics.inspections, partition: 0 }
    await retrying(30_000, async () =>
      (await transactor('id')).commit([], { group: prefix, ...place, offset: 1 }),
    )
    const producer = client(brokers).producer({
      transactionalId: `${prefix}-other`,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    })
    await producer.connect()
    onTestFinished(() => producer.disconnect())
    const pending = await producer.transaction()
    await pending.sendOffsets({
      consumerGroupId: prefix,
      topics: [{ topic: place.topic, partitions: [{ partition: 0, offset: '2' }] }],
    })
    const ours = await transactor('id')
    await expect(ours.resumeAt(prefix, place)).rejects.toThrow(/UNSTABLE_OFFSET_COMMIT/)
    await pending.commit()
    expect(await retrying(30_000, () => ours.resumeAt(prefix, place))).toBe(2)
  })

  test('a member that leaves while it is joining is not waited for', async () => {
    const { broker, brokers, topics, prefix } = await openLog('kafka')
    const admin = client(brokers).admin()
    await admin.connect()
    onTestFinished(() => admin.disconnect())
    const members = async () => (await admin.describeGroups([prefix])).groups[0].members.length
    const held = new Notifier()
    const join = (events) =>
      broker.join(prefix, topics.inspections, { assigned() {}, failed() {}, ...events })
    let partitions
    const first = join({
      assigned: (given) => {
        partitions = given
      },
      revoked: () => held.wait(30_000),
    })
    onTestFinished(() => {
      held.notify()
      return first.leave()
    })
    await until('a first assignment', () => partitions)
    // The first member holds the rebalance up, so the second has had no answer when it leaves.
    const second = join({ revoked: async () => {} })
    await until('the second to ask', async () => (await members()) === 2)
    await second.leave()
    expect(await members()).toBe(1)
  })

  test('an answer that came while the process stood still is not taken for a time-out', async () => {
    const { brokers, topics } = await openLog('kafka')
    const links = new Links({})
    onTestFinished(() => links.close())
    const look = (session) => session.send(metadataRequest(session, [topics.models]))
    const [address] = addressesOf(brokers)
    await links.call(address, { action: 'look' }, look)
    const lookAndFreeze = (session) => {
      const answer = look(session)
      setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3000))
      return answer
    }
    const { topicMetadata } = await links.call(address, { action: 'look' }, lookAndFreeze, 1000)
    expect(topicMetadata[0].topic).toBe(topics.models)
  })

  test('records that retention removed before they were scored are reported with their number', async () => {
    const log = await openLog('kafka', { partitions: 1 })
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    await log.produce(reports(300, 400))
    const admin = client(log.brokers).admin()
    await admin.connect()
    await admin.fetchTopicOffsets(log.topics.inspections)
    await admin.deleteTopicRecords({
      topic: log.topics.inspections,
      partitions: [{ partition: 0, offset: '37' }],
    })
    await admin.disconnect()
    const { code, stderr } = await log.cli(['score', '--until-idle'])
    expect(code).toBe(0)
    expect(stderr).toMatch(/Retention removed 37 records from \S+ partition 0/)
    expect(await log.predictions()).toHaveLength(63)
  })

  test.each(['snappy', 'lz4', 'zstd'])(
    "reads what the broker's own Java code compressed with %s",
    async (codec) => {
      const { brokers, broker, prefix: topic, records } = await openLog('kafka')
      const admin = client(brokers).admin()
      await admin.connect()
      await admin.createTopics({
        waitForLeaders: false,
        topics: [{ topic, numPartitions: 1, configEntries: [{ name: 'compression.type', value: codec }] }],
      })
      await admin.disconnect()
      const texts = reports(0, 500).map(({ violations }) => violations)
      await broker.append(
        topic,
        texts.map((text) => ({ key: null, value: Buffer.from(text) })),
      )
      expect((await records(topic)).map(({ value }) => String(value))).toEqual(texts)
    },
  )

  test('the models topic is compacted, and no topic expires unless asked to', async () => {
    const { brokers, topics } = await openLog('kafka')
    const admin = client(brokers).admin()
    await admin.connect()
    onTestFinished(() => admin.disconnect())
    const configOf = async (name) => {
      const resources = [
        { type: kafkajs.ConfigResourceTypes.TOPIC, name, configNames: ['cleanup.policy', 'retention.ms'] },
      ]
      const [{ configEntries }] = (await admin.describeConfigs({ resources })).resources
      return Object.fromEntries(configEntries.map(({ configName, configValue }) => [configName, configValue]))
    }
    expect(await configOf(topics.models)).toEqual({ 'cleanup.policy': 'compact', 'retention.ms': '-1' })
    expect(await configOf(topics.inspections)).toEqual({ 'cleanup.policy': 'delete', 'retention.ms': '-1' })
  })
})
