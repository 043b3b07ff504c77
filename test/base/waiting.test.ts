import { expect, test } from 'vitest'
import { orAbandon } from '../../base/waiting.ts'

test('work that never ends is abandoned after a stop, and work that ends in time is not', async () => {
  const stop = new AbortController()
  const stuck = orAbandon(new Promise(() => {}), stop.signal, 1)
  stop.abort()
  expect(await stuck).toBeUndefined()
  expect(await orAbandon(new Promise((resolve) => setImmediate(resolve, 'done')), stop.signal, 60_000)).toBe(
    'done',
  )
})
