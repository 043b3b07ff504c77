import { expect, onTestFinished, test } from 'vitest'
import { retrying } from '../../base/waiting.ts'
import { readRecord, readStretches } from '../../broker/read.ts'
import { until } from '../../tools/rig/wait.ts'
import { onBothLogs } from '../support/logs.ts'

const record = (key, value = key) => ({ key: Buffer.from(key), value: Buffer.from(value) })
const values = (records) => records.map(({ value }) => String(value))
const numbered = (count) => Array.from({ length: count }, (_, i) => record(`k${i}`))

function joined(log, group) {
  const state = { partitions: undefined, member: undefined }
  state.member = log.broker.join(group, log.topics.inspections, {
    assigned: (partitions) => Object.assign(state, { partitions }),
    revoked: async () => Object.assign(state, { partitions: undefined }),
    failed: () => {},
  })
  onTestFinished(() => state.member.leave())
  return state
}

onBothLogs('the broker contract', (open) => {
  test('a record comes back with its key, value, headers and timestamp', async () => {
    const { broker, topics, records } = await open({ partitions: 1 })
    const headers = [
      { key: 'trâce', value: Buffer.from('x') },
      { key: 'empty', value: null },
    ]
    const now = Date.now()
    const sent = [
      { key: Buffer.from('a'), value: Buffer.from([0, 255]), headers, timestamp: now },
      { key: null, value: null, timestamp: now - 3e11 },
      { key: Buffer.alloc(0), value: Buffer.alloc(512 << 10, 7), timestamp: now + 1 },
    ]
    await broker.append(topics.inspections, sent)
    const read = await records(topics.inspections)
    expect(read.map(({ offset }) => offset)).toEqual([0, 1, 2])
    expect(read.slice(0, 2)).toMatchObject(sent.slice(0, 2))
    expect(read[2].value.equals(sent[2].value)).toBe(true)
  })

  test('overlapping appends keep the order of each key, in one partition', async () => {
    const { broker, topics, records } = await open()
    const keys = ['a', 'b', 'c', 'd', 'e']
    await Promise.all(
      Array.from({ length: 100 }, (_, i) =>
        broker.append(
          topics.inspections,
          keys.map((key) => record(key, `${i}`)),
        ),
      ),
    )
    const read = await records(topics.inspections)
    for (const key of keys) {
      const own = read.filter((each) => String(each.key) === key)
      expect(values(own)).toEqual(Array.from({ length: 100 }, (_, i) => `${i}`))
      expect(new Set(own.map(({ partition }) => partition)).size).toBe(1)
    }
  })

  test('one append may be larger than a message', async () => {
    const { broker, topics, records } = await open({ partitions: 1 })
    await broker.append(
      topics.inspections,
      numbered(4000).map(({ key }) => ({ key, value: Buffer.alloc(1000) })),
    )
    expect((await records(topics.inspections)).map(({ key }) => String(key))).toEqual(values(numbered(4000)))
  })

  test('a read can start and end inside a batch', async () => {
    const { broker, topics } = await open({ partitions: 1 })
    await broker.append(topics.inspections, numbered(10))
    const place = { topic: topics.inspections, partition: 0 }
    const read = []
    for await (const batch of readStretches(broker, [{ ...place, start: 3, end: 6 }]))
      read.push(...batch.records)
    expect(values(read)).toEqual(['k3', 'k4', 'k5'])
    expect(String((await readRecord(broker, { ...place, offset: 9 })).value)).toBe('k9')
  })

  test('a reader hears from an idle partition, gets what arrives, and goes back when told to', async () => {
    const { broker, topics } = await open({ partitions: 1 })
    const reader = broker.reader()
    onTestFinished(() => reader.close())
    const place = { topic: topics.inspections, partition: 0 }
    const next = () =>
      until('records', async () => (await reader.poll(1000)).find(({ records }) => records.length > 0))
    reader.seek({ ...place, offset: 0 })
    expect(await until('a batch', async () => (await reader.poll(1000))[0])).toMatchObject({
      records: [],
      from: 0,
      next: 0,
    })
    await broker.append(topics.inspections, numbered(3))
    expect(await next()).toMatchObject({ from: 0, next: 3, end: 3, lost: 0 })
    reader.seek({ ...place, offset: 2 })
    expect(values((await next()).records)).toEqual(['k2'])
  })

  test('reading past the end of a partition is an error, not a silent reset', async () => {
    const { broker, topics } = await open({ partitions: 1 })
    await expect(readRecord(broker, { topic: topics.inspections, partition: 0, offset: 5 })).rejects.toThrow(
      /ends at offset 0/,
    )
  })

  test('a transaction writes to several topics and moves the offset', async () => {
    const { broker, topics, records, transactor, prefix } = await open()
    const writes = [topics.predictions, topics.deadLetters].map((topic) => ({
      topic,
      partition: 2,
      records: [record(topic)],
    }))
    await (await transactor('id')).commit(writes, {
      group: prefix,
      topic: topics.inspections,
      partition: 2,
      offset: 7,
    })
    const next = await transactor('id')
    const resumeAt = (partition) =>
      retrying(30_000, () => next.resumeAt(prefix, { topic: topics.inspections, partition }))
    expect([await resumeAt(1), await resumeAt(2)]).toEqual([undefined, 7])
    expect([...(await broker.committed(prefix, topics.inspections))]).toEqual([[2, 7]])
    for (const { topic } of writes)
      expect(await records(topic)).toMatchObject([{ partition: 2, value: Buffer.from(topic) }])
  })

  test('taking an id over fences its earlier holder, whose work never shows', async () => {
    const { broker, topics, records, transactor, prefix } = await open()
    const commit = (holder, value, offset) =>
      holder.commit([{ topic: topics.predictions, partition: 0, records: [record(value)] }], {
        group: prefix,
        topic: topics.inspections,
        partition: 0,
        offset,
      })
    const zombie = await transactor('id')
    await retrying(30_000, async () => commit(await transactor('warm-up'), 'first', 1))
    const owner = await transactor('id')
    await expect(commit(zombie, 'zombie', 9)).rejects.toMatchObject({ code: 'fenced' })
    await commit(owner, 'second', 2)
    await transactor('id')
    expect(values(await records(topics.predictions))).toEqual(['first', 'second'])
    expect((await broker.committed(prefix, topics.inspections)).get(0)).toBe(2)
  })

  test('a transaction that fails part-way leaves nothing', async () => {
    const { broker, topics, records, transactor, prefix } = await open()
    const writes = [0, 99].map((partition) => ({
      topic: topics.predictions,
      partition,
      records: [record('x')],
    }))
    const progress = { group: prefix, topic: topics.inspections, partition: 0, offset: 1 }
    await expect((await transactor('id')).commit(writes, progress)).rejects.toThrow(/partition/i)
    await transactor('id')
    expect(await records(topics.predictions)).toEqual([])
    expect((await retrying(30_000, () => broker.committed(prefix, topics.inspections))).size).toBe(0)
  })

  test('members share the partitions, take up added ones, and inherit from one that leaves', async () => {
    const log = await open()
    const [first, second] = [joined(log, log.prefix), joined(log, log.prefix)]
    const shared = (all) =>
      first.partitions?.length > 0 &&
      second.partitions?.length > 0 &&
      [...first.partitions, ...second.partitions].sort().join() === all
    await until('a share each', () => shared('0,1,2'))
    await log.broker.growTopic(log.topics.inspections, 4)
    await until('the added partition', () => shared('0,1,2,3'))
    await second.member.leave()
    await until('all four', () => first.partitions?.length === 4)
    await expect(first.member.confirm()).resolves.toBeUndefined()
  })

  test('creating and growing never shrink a topic', async () => {
    const { broker, topics } = await open()
    await broker.ensureTopics([{ name: topics.predictions, partitions: 1 }])
    await broker.growTopic(topics.predictions, 2)
    expect(await broker.partitions(topics.predictions)).toBe(3)
  })
})
