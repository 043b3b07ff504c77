import { expect, test } from 'vitest'
import { ok } from '../../support/cli.ts'

const ROWS = 50_000
const TEXT = 'x'.repeat(2000)
const record = JSON.stringify({ id: 'a-long-enough-id', results: 'Pass w/ Conditions', violations: TEXT })

test.each([
  ['CSV', () => `id,violations\n${`1,"${TEXT}"\n`.repeat(ROWS)}`],
  ['CSV with no ids', () => `results,violations\n${`Fail,${TEXT}\n`.repeat(ROWS)}`],
  ['rows under a JSON key', () => `{"data":[${Array(ROWS).fill(record)}]}`],
  ['JSON Lines', () => `${record}\n`.repeat(ROWS)],
])('100 MB of %s passes through a heap of 40 MB', async (_, content) => {
  const printed = await ok(['describe', '-', '--json'], {
    input: content(),
    node: ['--max-old-space-size=40'],
  })
  expect(JSON.parse(printed)).toMatchObject({ rows: ROWS, rejected: 0 })
})
