import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { caseFile } from '../../support/cases.ts'
import { cli } from '../../support/cli.ts'
import { scratchFile } from '../../support/scratch.ts'
import { csv, read, texts, xlsx } from '../support.ts'

const header = ['results', 'violations']
const ROWS = [
  ['ok', 'see you at noon, bring the keys; thanks'],
  ['junk', 'free tickets | reply now, or never'],
  ['ok', 'running late, sorry'],
]
const TEXTS = ROWS.map(([, text]) => text)
const FORMS = {
  ...Object.fromEntries(
    [...',;\t|'].map((delimiter) => [JSON.stringify(delimiter), csv(ROWS, { delimiter })]),
  ),
  'a workbook': xlsx({ Data: ROWS }),
}

test.each(Object.entries(FORMS))(
  'a table with no header, in %s, needs --header and is read with it',
  async (_, content) => {
    await expect(read(content, { plan: { required: [] } })).rejects.toThrow(/no header.*2 cells.*--header/)
    expect(texts(await read(content, { header }))).toEqual(TEXTS)
  },
)

test('--header names the cells of JSON arrays', async () => {
  expect(texts(await read(JSON.stringify(ROWS), { header }))).toEqual(TEXTS)
  expect((await read(JSON.stringify(ROWS))).rejects[0].detail).toContain('--header')
})

test('the command line and the config file both take it', async () => {
  const file = caseFile('headerless.tsv')
  expect(await cli(['describe', file])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--header'),
  })
  const config = scratchFile('a.yaml', 'header: [results, violations]')
  for (const flags of [
    ['--header', 'results, violations'],
    ['--config', config],
  ]) {
    const { stdout } = await cli(['describe', file, '--json', ...flags])
    expect(JSON.parse(stdout)).toMatchObject({ rows: 6, results: { ok: 4, junk: 2 } })
  }
  expect((await read(readFileSync(file), { header, chunk: 1 })).records).toHaveLength(6)
})

test.each([
  ['numbers', '17,3.5,a\n18,4.1,b\n'],
  ['dates', '2024-01-02;a\n2024-01-03;b\n'],
  ['one column of sentences', 'the floor behind the oven was covered in old grease\nall clean\n'],
])('a first row of %s is not taken for a header', (_, content) =>
  expect(read(content, { plan: { required: [] } })).rejects.toThrow(/no header/),
)

test.each([
  ['names that we do not know', 'Kunde\tText\na\tone, two, three\nb\tfour, five, six\n', 2],
  ['years', 'country;2019;2020\na;1,5;2,5\nb;3,5;4,5\n', 3],
  ["pandas' numbers", '0,1\n1,a\n0,b\n', 2],
])('a header of %s is one, and its separator is found', async (_, content, width) => {
  const { records } = await read(content, { plan: { required: [] } })
  expect(records.map(({ extra }) => Object.keys(extra).length)).toEqual([width, width])
})

test('where nothing tells a row from a header, the missing column names --header too', () =>
  expect(read('spam,win\nham,lunch\n')).rejects.toThrow(/no violations column.*--header/))

test('the wrong number of names is refused', async () => {
  for (const content of [csv(ROWS), xlsx({ Data: ROWS.map((cells) => [...cells, 'a', 'b']) })]) {
    await expect(read(content, { header: [...header, 'id'] })).rejects.toThrow(
      /line 1: .* cells, but --header names 3/,
    )
  }
})

test('a few rows that a comma happens to split into that many do not hide the real separator', async () => {
  const content = 'ok\ta, b\tx\nok\tc\tx\njunk\td\tx\n'
  await expect(read(content, { header })).rejects.toThrow(/3 cells, but --header names 2/)
  expect(texts(await read(content.replaceAll('x', ''), { header }))).toEqual(['a, b', 'c', 'd'])
})

test('a header that is there after all is passed over if it is the same, and doubted if not', async () => {
  expect(texts(await read(csv([['Results', 'Violations'], ...ROWS]), { header }))).toEqual(TEXTS)
  expect((await read(csv([['id', 'name'], ...ROWS]), { header })).doubts).toEqual([
    expect.stringMatching(/line 1: this looks like a header/),
  ])
})

test('one name makes each line a text, and a broken first line is still a row', async () => {
  expect(texts(await read('a, b\nc; d\n', { header: ['violations'] }))).toEqual(['a, b', 'c; d'])
  expect((await read('ok,"a "b" c"\nok,d\n', { header })).bad).toEqual([[1, 'stray quote']])
})
