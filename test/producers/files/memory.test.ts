import { zipSync } from 'fflate'
import { parquetWriteBuffer } from 'hyparquet-writer'
import { expect, test } from 'vitest'
import { ok } from '../../support/cli.ts'

const ROWS = 50_000
const TEXT = 'x'.repeat(2000)
const record = JSON.stringify({ id: 'a-long-enough-id', results: 'Pass w/ Conditions', violations: TEXT })

test.each([
  ['CSV', () => `id,violations\n${`1,"${TEXT}"\n`.repeat(ROWS)}`],
  ['CSV with no ids', () => `results,violations\n${`Fail,${TEXT}\n`.repeat(ROWS)}`],
  ['rows under a JSON key', () => `{"data":[${Array(ROWS).fill(record)}]}`],
  ['JSON by index', () => `{${Array.from({ length: ROWS }, (_, i) => `"${i}":${record}`)}}`],
  ['zipped JSON Lines', () => zipSync({ 'a.jsonl': Buffer.from(`${record}\n`.repeat(ROWS)) }, { level: 1 })],
  [
    'Parquet in one row group',
    () => {
      const columnData = [
        ['id', '1'],
        ['violations', TEXT],
      ].map(([name, cell]) => ({ name, data: Array(ROWS).fill(cell), encoding: 'PLAIN' }))
      return Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: ROWS }))
    },
  ],
  ['JSON Lines', () => `${record}\n`.repeat(ROWS)],
])('100 MB of %s passes through a heap of 40 MB', async (_, content) => {
  const printed = await ok(['describe', '-', '--json'], {
    input: content(),
    node: ['--max-old-space-size=40'],
  })
  expect(JSON.parse(printed)).toMatchObject({ rows: ROWS, rejected: 0 })
})

test('100 MB of scattered rows are joined in a heap of 50 MB', async () => {
  const input = Array.from({ length: ROWS }, (_, i) =>
    JSON.stringify({ id: i % 10_000, violations: TEXT }),
  ).join('\n')
  const printed = await ok(['describe', '-', '--json', '--join-rows'], {
    input,
    node: ['--max-old-space-size=50'],
  })
  expect(JSON.parse(printed)).toMatchObject({ rows: 10_000, joinedRows: ROWS })
})
