import { once } from 'node:events'
import { Writable } from 'node:stream'
import { expect, test } from 'vitest'
import { PredictionStream } from '../../dist/server/stream.js'
import { Tail } from '../../dist/server/view/tail.js'
import { many, openLog, serve, topics, WAIT } from './support.ts'

const idsOf = (events) => events.map(({ id }) => Number(id)).sort((a, b) => a - b)
const hears = (stream, count) => expect.poll(() => stream.events.length, WAIT).toBe(count)

test('sends each new prediction once, and none from before', async () => {
  const log = await openLog()
  await log.predictions(many(0, 10))
  const stream = await (await serve(log)).stream()
  await log.predictions(many(10, 2000))
  await hears(stream, 2000)
  expect(idsOf(stream.events)).toEqual(idsOf(many(10, 2000)))
  expect(stream.notices).toEqual([])
  expect(stream.response.headers['content-type']).toMatch(/^text\/event-stream/)
})

test('resumes from any event, on another server, with nothing lost or doubled', async () => {
  const log = await openLog()
  const first = await serve(log)
  const before = await first.stream()
  await log.predictions(many(0, 100))
  await hears(before, 100)
  const ended = once(before.response, 'end')
  await first.stop()
  await ended
  await log.predictions(many(100, 50))

  const after = await (await serve(log)).stream('', { 'last-event-id': before.events[39].eventId })
  await hears(after, 110)
  expect(idsOf([...before.events.slice(0, 40), ...after.events])).toEqual(idsOf(many(0, 150)))
  expect(after.notices).toEqual([])
})

test('says how large the gap is when the id is older than the history', async () => {
  const log = await openLog()
  await log.predictions(many(0, 1000))
  const stream = await (await serve(log, { history: 300 })).stream('', { 'last-event-id': '0.0.0' })
  await hears(stream, 300)
  expect(stream.notices).toEqual([{ event: 'gap', reason: 'expired', offsets: 700 }])
})

test.each(['nonsense', '999.0.0', '0.0.0.5'])(
  'says that the id %s is unknown, and goes on from now',
  async (id) => {
    const log = await openLog()
    await log.predictions(many(0, 10))
    const stream = await (await serve(log)).stream('', { 'last-event-id': id })
    await log.predictions(many(10, 5))
    await hears(stream, 5)
    expect(stream.notices).toEqual([{ event: 'gap', reason: 'unknown-id', offsets: null }])
  },
)

test('takes up a partition that is added while a client listens', async () => {
  const log = await openLog()
  const api = await serve(log)
  const stream = await api.stream()
  await log.broker.growTopic(topics.predictions, 5)
  await log.predictions(many(0, 50))
  await api.caughtUp()
  await hears(stream, 50)
  expect(stream.lastId).toMatch(/^\d+(\.\d+){4}$/)
})

test('filters, and when sampling accounts for all that it leaves out', async () => {
  const log = await openLog()
  const stream = await (await serve(log)).stream('?prediction=0&sample=5')
  await log.predictions(many(0, 20_000))
  const skipped = () => stream.notices.reduce((sum, { predictions }) => sum + predictions, 0)
  await expect.poll(() => skipped() + stream.events.length, WAIT).toBe(10_000)
  expect(skipped()).toBeGreaterThan(9000)
  expect(new Set(stream.events.map(({ prediction }) => prediction))).toEqual(new Set([0]))
})

test('drops a client that stops reading, while another gets everything', async () => {
  const log = await openLog()
  const api = await serve(log, { history: 6000 })
  const [slow, quick] = [await api.stream(), await api.stream()]
  slow.response.pause()
  // Enough to fill the buffers of both ends of a socket.
  const total = 60_000
  for (let first = 0; first < total; first += 3000) {
    await log.predictions(many(first, 3000, { name: 'n'.repeat(300) }))
    await hears(quick, first + 3000)
  }
  slow.response.resume()
  await expect.poll(() => slow.response.destroyed, WAIT).toBe(true)
  expect(slow.events.length).toBeLessThan(total)
  expect(quick.notices).toEqual([])
})

test('drops a client that stays stalled, even if nothing more arrives', async () => {
  const stream = new PredictionStream(new Tail(10), () => null, 20)
  const stalled = new Writable({ highWaterMark: 1, write() {} })
  stream.add(stalled, { cursor: [0], unknownId: false, wanted: () => true })
  await once(stalled, 'close')
  expect(stalled.destroyed).toBe(true)
})
