import { expect, test } from 'vitest'
import { BufferPool } from '../../base/buffer-pool.ts'

test('a buffer serves again, once, when its last holder has given it back', () => {
  const pool = new BufferPool()
  const { buffer } = pool.take(50_000)
  pool.share(buffer)
  pool.giveBack(buffer)
  expect(pool.take(40_000).buffer).not.toBe(buffer)
  pool.giveBack(buffer)
  expect([pool.take(40_000).buffer === buffer, pool.take(40_000).buffer === buffer]).toEqual([true, false])
})
