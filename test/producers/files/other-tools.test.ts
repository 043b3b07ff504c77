import { execFile } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { parquetTable } from '../../../base/parquet-table.ts'
import { writeWhole } from '../../../base/write-whole.ts'
import { openSource } from '../../../producers/files/source.ts'
import { inspection } from '../../../schemas/records.ts'
import { findPython, PYTHON_ADVICE } from '../../../tools/rig/python.ts'
import { MAIN } from '../../support/cli.ts'
import { lacks } from '../../support/needs.ts'
import { read } from '../support.ts'

const SCRIPT = fileURLToPath(new URL('write-tables.py', import.meta.url))
const TEXTS = [
  'gap of 6" by the sink',
  '"Hot" tap, café 😀',
  'two\nlines, C:\\temp\\',
  'a\\b',
  null,
  'ends 6"',
  '-1 shelf',
]
const ROWS = Array.from({ length: 1000 }, (_, i) => ({
  id: String(9_007_199_254_740_993n + BigInt(i)),
  date: `2024-03-${10 + (i % 20)}`,
  results: ['Fail', 'Pass w/ Conditions', null][i % 3],
  violations: TEXTS[i % TEXTS.length],
}))
const EXPECTED = ROWS.map((row) => inspection(row))

const python = findPython('pyspark', 'pandas', 'pyarrow', 'openpyxl')

describe.skipIf(lacks(python, PYTHON_ADVICE))('files that other tools have written', () => {
  let cwd
  let predictions
  let readBySpark
  const run = async (program, ...args) =>
    (
      await promisify(execFile)(program, args, {
        cwd,
        env: { ...process.env, TZ: 'UTC', PYSPARK_PYTHON: python },
      })
    ).stdout
  const open = (name) => openSource(join(cwd, name))
  const expectRows = async (source, options = {}) => {
    const { records, bad, doubts, warnings } = await read(source, options)
    expect([bad, doubts, warnings]).toEqual([[], [], {}])
    const own = records.map(({ extra: { index: _, ...extra }, ...fields }) => ({ ...fields, extra }))
    expect(own.sort((a, b) => a.id.localeCompare(b.id))).toEqual(EXPECTED)
  }

  beforeAll(async () => {
    cwd = mkdtempSync(join(tmpdir(), 'streamscore-test-'))
    writeFileSync(join(cwd, 'rows.json'), JSON.stringify(ROWS).replace(/"(\d{16})"/g, '$1'))
    await run(process.execPath, MAIN, 'fit', 'rows.json', '--out', 'model.ssm')
    const flags = ['--out', 'predictions.parquet', '--json', '--columns', 'violations']
    predictions = (await run(process.execPath, MAIN, 'predict', 'model.ssm', 'rows.json', ...flags))
      .trim()
      .split('\n')
      .map(JSON.parse)
    const [printed] = await Promise.all([run(python, SCRIPT, 'spark'), run(python, SCRIPT, 'pandas')])
    readBySpark = JSON.parse(printed)
  })
  afterAll(() => rmSync(cwd, { recursive: true, force: true }))

  test.each([
    ...['snappy', 'gzip', 'zstd', 'brotli', 'lz4', 'none', 'small-pages', 'version-2', 'pandas'].map(
      (name) => `${name}.parquet`,
    ),
    ...['columns', 'index', 'split', 'table', 'records'].map((orient) => `${orient}.json`),
    ...['pandas.xlsx', 'pandas.csv.zip', 'arrow-by-result'],
    ...['snappy', 'gzip', 'zstd', 'by-result', 'csv', 'csv-gzip', 'json'].map((form) => `spark-${form}`),
  ])('%s has the rows', async (name) => expectRows(await open(name)))

  test("Spark's CSV has no header unless it is asked for one", async () => {
    await expect(read(await open('spark-csv-bare'))).rejects.toThrow(/part-00000.* no header.*--header/)
    await expectRows(await open('spark-csv-bare'), { header: Object.keys(ROWS[0]) })
  })

  test('Parquet may come through a pipe, gzipped or not', async () => {
    const content = readFileSync(join(cwd, 'zstd.parquet'))
    await expectRows(content)
    await expectRows(gzipSync(content))
  })

  test("Parquet's types keep their values", async () => {
    const { records } = await read(await open('types.parquet'), { plan: { required: [] } })
    const extra = { fine: '-0.05', share: '0.1', open: 'true', seen: '2024-03-04T10:30:00.000Z' }
    expect(records[0]).toEqual(inspection({ id: '100000000000000000000', extra }))
    expect(records.map(({ extra: { owner } }) => owner && JSON.parse(owner))).toEqual(
      Array.from({ length: 600 }, (_, i) =>
        i % 7 ? { number: i, codes: [...Array(i % 5).keys()] } : undefined,
      ),
    )
  })

  test('damaged Parquet is refused with the place', async () => {
    const content = readFileSync(join(cwd, 'small-pages.parquet'))
    await expect(read(content.subarray(0, -9))).rejects.toThrow(/Parquet.*footer.*cut short/)
    content[60] ^= 1
    await expect(read(content)).rejects.toThrow(/row group 1.*column id/)
  })

  test('Spark reads the Parquet that predict writes', () => {
    expect(readBySpark).toEqual(
      predictions.map(
        ({ id, name, results, prediction, probability: [probability0, probability1], violations }) => ({
          ...{ id, name, results, prediction, probability0, probability1, violations },
          predicted: ['Fail', 'Pass'][prediction],
        }),
      ),
    )
  })

  test('pyarrow reads a table that we write in several row groups, or in none', async () => {
    const probe =
      'import pyarrow.parquet as p; f = p.ParquetFile("t.parquet"); print(f.num_row_groups, f.read()["n"].to_pylist())'
    for (const [count, printed] of [
      [5, '3 [0, 1, 2, 3, 4]'],
      [0, '0 []'],
    ]) {
      const batches = Array.from({ length: count }, (_, n) => [[n, String(n).repeat(9e6)]])
      await writeWhole(
        join(cwd, 't.parquet'),
        parquetTable(
          [
            ['n', 'integer'],
            ['text', 'text'],
          ],
          batches,
        ),
      )
      expect((await run(python, '-c', probe)).trim()).toBe(printed)
    }
  })
})
