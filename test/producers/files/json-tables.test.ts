import { readFileSync, truncateSync } from 'node:fs'
import { expect, test } from 'vitest'
import { openSource } from '../../../producers/files/source.ts'
import { inspection } from '../../../schemas/records.ts'
import { caseFile } from '../../support/cases.ts'
import { scratchFile } from '../../support/scratch.ts'
import { read, texts } from '../support.ts'

const ANY = { plan: { required: [] } }

test.each(['features.geojson', 'pandas-default.json', 'python-nan.jsonl'])(
  '%s has three rows',
  async (name) => {
    const found = await read(readFileSync(caseFile(name)))
    expect([found.ids, found.records[0].date, found.bad]).toEqual([['101', '102', '103'], '2024-03-04', []])
  },
)

test('columns are matched by index, in the order of the file, and a gap is an empty cell', async () => {
  const found = await read('{"id":{"9":1,"2":2,"5":3},"violations":{"5":"c","9":"a"}}')
  expect([found.ids, texts(found)]).toEqual([
    ['1', '2', '3'],
    ['a', '', 'c'],
  ])
})

test.each([
  ['by column', '{"violations":{"A-1":"a","A-2":"b"},"results":{"A-1":"Fail","A-2":"Pass"}}'],
  ['by index', '{"A-1":{"violations":"a","results":"Fail"},"A-2":{"violations":"b","results":"Pass"}}'],
])('the index of a table %s can be its ids', async (_, content) => {
  const found = await read(content, { plan: { columns: { id: 'index' } } })
  expect([found.ids, texts(found)]).toEqual([
    ['A-1', 'A-2'],
    ['a', 'b'],
  ])
})

test.each([
  '{"a":{"0":"p","1":"q"},"b":{"0":"r","1":"s"}}',
  '{"0":{"a":"p","b":"r"},"1":{"a":"q","b":"s"}}',
  '{"a":["p","q"],"b":["r","s"]}',
])('%s is a table, though we know none of its names', async (content) => {
  expect((await read(content, ANY)).records.map(({ extra }) => extra)).toEqual([
    { a: 'p', b: 'r' },
    { a: 'q', b: 's' },
  ])
})

test.each([
  ['one record of nested values', '{"ticket":{"n":1,"open":true},"body":{"text":"a"}}', 1],
  ['lines whose values are alike', '{"a":{"x":1,"y":2},"b":{"x":3,"y":4}}\n'.repeat(3), 3],
  ['lines of lists', '{"a":[1,2],"b":[3,4]}\n'.repeat(3), 3],
  ["a product's features", '{"features":[{"size":1},{"size":2}],"review":"a"}\n'.repeat(3), 3],
])('%s is not taken for a table', async (_, content, records) => {
  for (const chunk of [1, 1000])
    expect((await read(content, { ...ANY, chunk })).records).toHaveLength(records)
})

test.each([
  ['of unequal lengths', '{"id":[1,2],"violations":["a"]}', /1 value in the column "violations", and 2/],
  ['with an index twice', '{"id":{"0":1,"0":2},"violations":{"0":"a"}}', /index "0" twice/],
  ['that is cut short', '{"id":{"0":1,"1":2},"violations":{"0":"a","1":"b', /cut short/],
])('a table by column %s is refused', (_, content, message) => expect(read(content)).rejects.toThrow(message))

test('a table by column is refused at once if it is over its limit', async () => {
  const path = scratchFile('a.json', `{"id":[${'1,'.repeat(700_000)}`)
  truncateSync(path, 300 * 2 ** 20)
  await expect(read(await openSource(path))).rejects.toThrow(/by column.*256 MiB.*orient='records'/)
})

test("a feature's own id serves where its properties have none", async () => {
  const feature = { type: 'Feature', id: 7, properties: { violations: 'a' }, geometry: null }
  expect((await read(JSON.stringify({ type: 'FeatureCollection', features: [feature] }))).ids).toEqual(['7'])
})

test('a layer that its server has cut short is doubted', async () => {
  const content = { features: [{ attributes: { id: 1, violations: 'a' } }], exceededTransferLimit: true }
  expect((await read(JSON.stringify(content))).doubts).toEqual([expect.stringContaining('only the start')])
})

test("Python's non-finite numbers are empty cells, and the same words in a text are text", async () => {
  const row = '{"id": 1, "violations": "NaN, -Infinity", "latitude": NaN, "score": -Infinity}'
  for (const content of [
    row,
    `[${row}]`,
    `{"0": ${row}}`,
    '{"id": [1], "violations": ["NaN, -Infinity"], "latitude": [NaN]}',
  ]) {
    expect((await read(content)).records).toEqual([inspection({ id: '1', violations: 'NaN, -Infinity' })])
  }
})

test("a MongoDB export's typed values are their plain ones", async () => {
  const rows = [
    {
      _id: { $oid: '65e5a1' },
      date: { $date: '2024-03-04T10:00:00Z' },
      violations: ['a', 'b'],
      score: { $numberDouble: 'NaN' },
    },
    {
      _id: { $numberLong: '9007199254740993' },
      date: { $date: { $numberLong: '1709546400000' } },
      violations: 'c',
      score: { $numberInt: '7' },
    },
  ]
  for (const content of [JSON.stringify(rows), rows.map((row) => JSON.stringify(row)).join('\n')]) {
    expect((await read(content)).records).toEqual([
      inspection({ id: '65e5a1', date: '2024-03-04', violations: 'a | b' }),
      inspection({ id: '9007199254740993', date: '2024-03-04', violations: 'c', extra: { score: '7' } }),
    ])
  }
})
