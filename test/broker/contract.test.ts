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
    assigned: (partitions, generation) => Object.assign(state, { partitions, generation }),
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

  test('a transaction that was begun early is all or nothing too, and its bytes may then be overwritten', async () => {
    const { broker, topics, records, transactor, prefix } = await open()
    const value = Buffer.alloc(100_000)
    const commit = (holder, offset) =>
      holder.commit(
        [{ topic: topics.predictions, partition: 0, records: [{ key: null, value: value.fill(offset) }] }],
        {
          group: prefix,
          topic: topics.inspections,
          partition: 0,
          offset,
        },
      )
    await retrying(30_000, async () => commit(await transactor('warm-up'), 1))
    const holder = await transactor('id')
    for (const offset of [2, 3, 4]) {
      if (offset !== 3) await holder.begin?.(prefix)
      await commit(holder, offset)
    }
    await holder.begin?.(prefix)
    await transactor('id')
    await expect(commit(holder, 5)).rejects.toMatchObject({ code: 'fenced' })
    expect((await records(topics.predictions)).map((each) => [...new Set(each.value)])).toEqual([
      [1],
      [2],
      [3],
      [4],
    ])
    expect((await broker.committed(prefix, topics.inspections)).get(0)).toBe(4)
  })

  test('one transaction carries several partitions, and any one of them can be taken from it', async () => {
    const log = await open()
    const { broker, topics, records, prefix } = log
    const first = joined(log, prefix)
    await until('all three', () => first.partitions?.length === 3)
    const holder = await retrying(30_000, () =>
      broker.transactor(`${prefix}-0`, {
        otherIds: [`${prefix}-1`, `${prefix}-2`],
        generation: first.generation,
      }),
    )
    const commit = (value, offset) =>
      holder.commit(
        [0, 1, 2].map((partition) => ({ topic: topics.predictions, partition, records: [record(value)] })),
        ...[0, 1, 2].map((partition) => ({ group: prefix, topic: topics.inspections, partition, offset })),
      )
    await commit('owner', 1)

    // The newcomer takes the id of partition 1 alone, and not the one that the transactions run under.
    const second = joined(log, prefix)
    await until('a share for the newcomer', () => second.partitions?.length > 0)
    await log.transactor('1')
    await expect(commit('zombie', 9)).rejects.toMatchObject({ code: 'fenced' })
    const isOver = async () =>
      (await broker.ranges(topics.predictions)).every((range) => range.end === range.highWatermark)
    await until('its transaction to end, long before it would time out', isOver, 15_000)
    expect(values(await records(topics.predictions))).toEqual(['owner', 'owner', 'owner'])
    expect([...(await broker.committed(prefix, topics.inspections)).values()]).toEqual([1, 1, 1])
  })

  test('taking several ids over fences the earlier holder of each', async () => {
    const { broker, topics, transactor, prefix } = await open()
    const zombie = await transactor('1')
    await broker.transactor(`${prefix}-0`, { otherIds: [`${prefix}-1`], generation: undefined })
    const write = { topic: topics.predictions, partition: 1, records: [record('zombie')] }
    await expect(zombie.commit([write])).rejects.toMatchObject({ code: 'fenced' })
  })

  test('packed records are whole until the next poll, and others for good', async () => {
    const { broker, topics } = await open({ partitions: 1 })
    const sent = Array.from({ length: 9000 }, (_, i) => record(`k${i}`, `${i} `.repeat(200)))
    await broker.append(topics.inspections, sent)
    const reader = broker.reader()
    onTestFinished(() => reader.close())
    reader.seek({ topic: topics.inspections, partition: 0, offset: 0 })
    const seen = []
    for (let polls = 0; seen.length < sent.length; polls++) {
      if (polls % 3 === 0) seen.push(...(await reader.poll(1000)).flatMap(({ records }) => records))
      else if (polls % 3 === 1)
        seen.push(...(await reader.pollPacked(1000)).flatMap(({ records }) => records.copiesOf(() => true)))
      else {
        const batches = await reader.pollPacked(1000)
        // A round trip, during which the next fetch arrives.
        await broker.ranges(topics.inspections)
        seen.push(...batches.flatMap(({ records }) => values(records.toArray()).map((value) => ({ value }))))
      }
    }
    expect(values(seen)).toEqual(values(sent))
  })

  test("releasing one partition's batches leaves another's whole", async () => {
    const { broker, topics } = await open({ partitions: 2 })
    const sent = Array.from({ length: 9000 }, (_, i) => record(`k${i}`, `${i} `.repeat(200)))
    await broker.append(topics.inspections, sent)
    const reader = broker.reader()
    onTestFinished(() => reader.close())
    for (const partition of [0, 1]) reader.seek({ topic: topics.inspections, partition, offset: 0 })
    const [kept, copied] = [[], []]
    while (kept.length + copied.length < sent.length) {
      for (const batch of await reader.poll(1000)) {
        if (batch.partition === 0) kept.push(...batch.records)
        else {
          copied.push(...values(batch.records))
          // The second must not give up the other partition's share.
          for (const _ of [1, 2]) reader.release?.(batch)
        }
      }
    }
    expect([...values(kept), ...copied].sort()).toEqual(values(sent).sort())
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
