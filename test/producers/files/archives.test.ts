import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { zipSync } from 'fflate'
import { describe, expect, test } from 'vitest'
import { openSource } from '../../../producers/files/source.ts'
import { scratch } from '../../support/scratch.ts'
import { read, xlsx } from '../support.ts'

const table = (...ids) => `id,violations\n${ids.map((id) => `${id},a\n`).join('')}`
const zip = (files, options = {}) =>
  Buffer.from(
    zipSync(
      Object.fromEntries(Object.entries(files).map(([path, content]) => [path, Buffer.from(content)])),
      options,
    ),
  )

function folder(files) {
  const root = scratch()
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), content)
  }
  return openSource(root)
}

describe('a zip archive', () => {
  test.each([
    [
      'a readme and a licence',
      { 'README.md': 'a', 'Licence.txt': 'a', 'guide.pdf': 'a', 'data/a.csv': table(1) },
    ],
    ["a Mac's leavings", { '__MACOSX/._a.csv': 'a', '.DS_Store': 'a', 'a.csv': table(1) }],
    ['no extension', { readme: 'a', Collection: table(1) }],
    ['gzip', { 'a.csv.gz': gzipSync(table(1)) }],
    [
      'a workbook',
      {
        'read me.txt': 'a',
        'a.xlsx': xlsx({
          Data: [
            ['id', 'violations'],
            [1, 'a'],
          ],
        }),
      },
    ],
    ['a folder of parts', { 'out/_SUCCESS': '', 'out/part-0.csv': table(), 'out/part-1.csv': table(1) }],
  ])('with %s gives its one table', async (_, files) => {
    expect(await read(zip(files))).toMatchObject({ ids: ['1'], warnings: {} })
  })

  test('with several tables names them, and --member chooses', async () => {
    const content = zip({ 'sets/train.csv': table(1), 'sets/test.csv': table(2), README: 'a' })
    await expect(read(content)).rejects.toThrow('"sets/train.csv", "sets/test.csv". Choose one with --member')
    for (const member of ['sets/test.csv', 'TEST.csv'])
      expect((await read(content, { member })).ids).toEqual(['2'])
    await expect(read(content, { member: 'dev.csv' })).rejects.toThrow(/no one file "dev.csv".*train.csv/)
  })

  test('says what else it holds that may be a table', async () => {
    expect((await read(zip({ 'a.csv': table(1), 'more.txt': table(2) }))).warnings.member).toContain(
      '"more.txt"',
    )
  })

  const inDirectory = (content, offset, value) => {
    content.writeUInt32LE(value, content.indexOf('PK\x01\x02') + offset)
    return content
  }
  const long = () => zip({ 'a.csv': table(...Array(500).keys()) })
  test.each([
    ['holds no table', zip({ 'a.pdf': 'a' }), /no table, only "a.pdf"/],
    ['is empty', zip({}), /empty zip archive/],
    ['holds another', zip({ 'a.zip': zip({ 'a.csv': table(1) }) }), /inside another/],
    ['would unpack to too much', inDirectory(long(), 24, 2 ** 31), /4 GiB, or 1000 times/],
    ['unpacks to more than it says', inDirectory(long(), 24, 100), /damaged.*too many bytes/],
    ['has a wrong checksum', inDirectory(long(), 16, 1), /a.csv does not match its checksum/],
    ['has a password', inDirectory(long(), 8, 0x80001), /protected by a password/],
  ])('that %s is refused', (_, content, message) => expect(read(content)).rejects.toThrow(message))
})

describe('a folder', () => {
  test("is one table of its parts, in order, without Spark's other files", async () => {
    const parts = { 'part-10.csv': table(3), 'part-2.csv.gz': gzipSync(table(1, 2)), 'part-0.csv': '' }
    expect((await read(await folder({ ...parts, _SUCCESS: '', '.part-10.csv.crc': 'a' }))).ids).toEqual([
      '1',
      '2',
      '3',
    ])
  })

  test('has the columns that its folders are named for', async () => {
    const parts = {
      'results=Pass w%2F Conditions/year=2024/part-0.csv': table(1),
      'results=__HIVE_DEFAULT_PARTITION__/year=2023/part-0.json': '{"id":2,"violations":"a"}',
    }
    const { records } = await read(await folder(parts))
    expect(records.toSorted((a, b) => a.id - b.id)).toMatchObject([
      { results: 'Pass w/ Conditions', extra: { year: '2024' } },
      { results: null, extra: { year: '2023' } },
    ])
  })

  test('has one order of dates, and the ids that the table has in one file', async () => {
    const [header, first, second] = ['date,violations\n', '01/02/2024,a\n', '25/02/2024,b\n']
    const found = await read(await folder({ 'part-0': header + first, 'part-1': header + second }))
    expect(found.records).toEqual((await read(header + first + second)).records)
    expect(found.records[0].date).toBe('2024-02-01')
  })

  test.each([
    ['has no parts', { 'a.csv': table(1) }, /no part-\* files/],
    ['is a Delta table', { 'part-0.csv': table(1), '_delta_log/0.json': '{}' }, /Delta table/],
    ['is not finished', { 'part-0.csv': table(1), '_temporary/0/part-1.csv': '' }, /still being written/],
  ])('that %s is refused', (_, files, message) => expect(folder(files)).rejects.toThrow(message))
})
