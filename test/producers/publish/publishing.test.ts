import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { Progress } from '../../../cli/output/progress.ts'
import { gathered, paced } from '../../../producers/publish/pace.ts'
import { Publisher } from '../../../producers/publish/publisher.ts'
import { replay } from '../../../producers/publish/replay.ts'
import { inspection } from '../../../schemas/records.ts'
import { connection } from '../topics.ts'

async function* from(...batches) {
  yield* batches
}
const numbers = (count) => Array.from({ length: count }, (_, i) => i)
const never = () => new AbortController().signal

test('one record over the limit stops the whole call', async () => {
  const { broker, topics, encoders, keys } = await connection()
  const records = [inspection({ id: '1' }), inspection({ id: '2', violations: 'x'.repeat(600_000) })]
  await expect(new Publisher(broker, topics, encoders).inspections(records)).rejects.toThrow(/id 2 .*512 KiB/)
  expect(await keys('inspections')).toEqual([])
})

test('progress shows on a terminal and nowhere else', () => {
  const [terminal, file] = [true, false].map((isTTY) => ({ isTTY, write: vi.fn() }))
  for (const stream of [terminal, file]) new Progress('Published', 'record', stream).add(1200)
  expect(terminal.write).toHaveBeenCalledWith(expect.stringContaining('Published 1,200 records'))
  expect(file.write).not.toHaveBeenCalled()
})

describe('on a clock of our own', () => {
  beforeEach(() => {
    vi.useFakeTimers()
  })
  afterEach(() => {
    vi.useRealTimers()
  })

  /** When each slice came, and its size. */
  async function timeline(slices, afterSlice = async () => {}) {
    const seen = []
    const reading = (async () => {
      for await (const slice of slices) await afterSlice(seen.push([performance.now(), slice.length]))
    })()
    await Promise.all([reading, vi.runAllTimersAsync()])
    return seen
  }

  test('a rate is kept in small slices, across batches', async () => {
    const seen = await timeline(paced(from(numbers(8), numbers(6)), 200, never()))
    expect(seen).toEqual([
      [0, 4],
      [20, 4],
      [40, 4],
      [60, 2],
    ])
  })

  test('a busy moment is made up, so that the rate holds on average', async () => {
    const stall = (count) => count === 1 && new Promise((resolve) => setTimeout(resolve, 400))
    expect((await timeline(paced(from(numbers(204)), 200, never()), stall)).at(-1)).toEqual([1000, 4])
  })

  test('a pause of the consumer is not made up with a burst', async () => {
    const stall = (count) => count === 1 && new Promise((resolve) => setTimeout(resolve, 5000))
    expect(await timeline(paced(from(numbers(12)), 200, never()), stall)).toEqual([
      [0, 4],
      [5000, 4],
      [5020, 4],
    ])
  })

  test('a stop ends the pacing even while its source is silent', async () => {
    const stop = new AbortController()
    async function* silent() {
      yield [1]
      await new Promise(() => {})
    }
    setTimeout(() => stop.abort(), 100)
    expect(await timeline(paced(silent(), Number.POSITIVE_INFINITY, stop.signal))).toEqual([[0, 1]])
  })

  test('batches that come together are joined, and none waits for a slow source or is lost to a failure', async () => {
    async function* source() {
      yield* [[1], [2], [3]]
      await new Promise((resolve) => setTimeout(resolve, 1000))
      yield [4]
      throw new Error('cut short')
    }
    const seen = []
    const reading = async () => {
      for await (const batch of gathered(source(), 2)) seen.push([performance.now(), batch])
    }
    await Promise.all([expect(reading()).rejects.toThrow('cut short'), vi.runAllTimersAsync()])
    expect(seen).toEqual([
      [0, [1, 2]],
      [20, [3]],
      [1000, [4]],
    ])
  })

  const reports = ['Fail', null, 'Pass'].map((results, i) => inspection({ id: String(i), results }))
  const options = { perSecond: 1, report: (record) => record, outcomeDelayMs: 1500, onAcknowledged() {} }

  test('each outcome follows its own report by the delay, while later reports go on', async () => {
    const sent = []
    const log = (kind) => async (records) =>
      sent.push(...records.map(({ id }) => `${performance.now()} ${kind} ${id}`))
    const publisher = { inspections: log('report'), outcomes: log('outcome') }
    const [complete] = await Promise.all([
      replay(from(reports), { ...options, publisher }, never()),
      vi.runAllTimersAsync(),
    ])
    expect(complete).toBe(true)
    expect(sent).toEqual(['0 report 0', '1000 report 1', '1500 outcome 0', '2000 report 2', '3500 outcome 2'])
  })

  test('outcomes keep their order and their delay when a write takes longer than a slice', async () => {
    const many = numbers(2000).map((i) => inspection({ id: String(i), results: 'Pass' }))
    const acknowledgedAt = new Map()
    const lateness = new Map()
    const roundTrip = () => new Promise((resolve) => setTimeout(resolve, 50))
    const publisher = {
      async inspections(records) {
        await roundTrip()
        for (const { id } of records) acknowledgedAt.set(id, performance.now())
      },
      async outcomes(records) {
        for (const { id } of records) lateness.set(id, performance.now() - acknowledgedAt.get(id) - 1500)
        await roundTrip()
      },
    }
    await Promise.all([
      replay(from(many), { ...options, perSecond: 200, publisher }, never()),
      vi.runAllTimersAsync(),
    ])
    expect([...lateness.keys()]).toEqual(many.map(({ id }) => id))
    expect(Math.min(...lateness.values())).toBe(0)
    expect(Math.max(...lateness.values())).toBeLessThanOrEqual(50)
  })

  test('a write that is not acknowledged fails the replay, and its outcomes stay unsent', async () => {
    const publisher = { inspections: vi.fn().mockRejectedValue(new Error('refused')), outcomes: vi.fn() }
    const replaying = expect(replay(from(reports), { ...options, publisher }, never())).rejects.toThrow(
      'refused',
    )
    await Promise.all([replaying, vi.runAllTimersAsync()])
    expect([publisher.inspections.mock.calls.length, publisher.outcomes.mock.calls.length]).toEqual([1, 0])
  })
})
