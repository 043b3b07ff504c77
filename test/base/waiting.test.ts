import { expect, test } from 'vitest'
import { backoffMs, orAbandon } from '../../base/waiting.ts'

test('work that never ends is abandoned after a stop, and work that ends in time is not', async () => {
  const stop = new AbortController()
  const stuck = orAbandon(new Promise(() => {}), stop.signal, 1)
  stop.abort()
  expect(await stuck).toBeUndefined()
  expect(await orAbandon(new Promise((resolve) => setImmediate(resolve, 'done')), stop.signal, 60_000)).toBe(
    'done',
  )
})

test('the pauses between retries grow, and never pass 0.4 s', () => {
  const pauses = (failures) => Array.from({ length: 200 }, () => backoffMs(failures))
  expect(Math.max(...pauses(0))).toBeLessThanOrEqual(Math.min(...pauses(1)))
  for (const failures of [3, 10, 2000])
    expect(pauses(failures).filter((ms) => !(ms >= 200 && ms <= 400))).toEqual([])
})
