import { gzipSync } from 'node:zlib'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { zipSync } from 'fflate'
import { parquetWriteBuffer } from 'hyparquet-writer'
import { describe, expect, test } from 'vitest'
import { StreamscoreError } from '../../../base/errors.ts'
import { byColumn, csv, objects, ROWS, read, TABLE, texts, xlsx } from '../support.ts'

const HEAD = 'id,name,results,violations\n'

describe('CSV', () => {
  test('a backslash before a closing quote is text', async () => {
    expect(texts(await read(`${HEAD}1,A,Pass,"a\\"\n2,B,Fail,"b"\n`))).toEqual(['a\\', 'b'])
  })

  test('a quoted line break makes one record, wherever a chunk ends', async () => {
    for (let chunk = 1; chunk < 60; chunk++) {
      expect(texts(await read(`${HEAD}1,A,Pass,"a\r\n""b"""\r\n2,B,Fail,c`, { chunk }))).toEqual([
        'a\r\n"b"',
        'c',
      ])
    }
  })

  test("CRLF does not stay on the last column's name or cells", async () => {
    expect((await read('violations,note\r\na,b\r\n')).records[0].extra).toEqual({ note: 'b' })
  })

  test('any well-formed file splits as csv-parse splits it', async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a é😀",;|\t\r\n\\'), maxLength: 8 })
    const shape = fc.record({
      rows: fc.array(fc.tuple(cell, cell), { minLength: 1, maxLength: 6 }),
      delimiter: fc.constantFrom(',', ';', '\t', '|'),
      record_delimiter: fc.constantFrom('\n', '\r\n', '\r'),
      quoted: fc.boolean(),
      chunk: fc.integer({ min: 1, max: 40 }),
    })
    const property = fc.asyncProperty(shape, async ({ rows, chunk, ...dialect }) => {
      const content = csv(
        [['id', 'violations', 'note'], ...rows.map((cells, i) => [`r${i}`, ...cells])],
        dialect,
      )
      const { records } = await read(content, { chunk })
      const ours = records.map(({ id, violations, extra }) => [id, violations, extra.note ?? ''])
      expect(ours).toEqual(parse(content, { ...dialect, from: 2 }))
    })
    await fc.assert(property, { seed: 1, numRuns: 300 })
  })

  test.each([
    ['at the end of the file', '3,C,Pass,c\n4,D,Pass,d\n'],
    ["by a later row's quote", '3,C,Pass,c\n4,D,Pass,"d"\n'],
    ["by a later row's inch mark", '3,C,Pass,c\n4,D 12",Pass,d\n'],
  ])('an unclosed quote that ends %s costs only its own row', async (_, rest) => {
    for (const chunk of [1, 1000]) {
      const found = await read(`${HEAD}1,A,Pass,"a\na"\n2,B,Fail,"open\n${rest}`, { chunk })
      expect(found.ids).toEqual(['1', '3', '4'])
      expect(found.rejects).toMatchObject([{ line: 4, reason: 'unclosed quote', text: '2,B,Fail,"open' }])
    }
  })

  test('an unclosed quote does not make us hold the rest of a long file', async () => {
    const found = await read(`${HEAD}1,A,Fail,"open\n${`2,B,Pass,${'x'.repeat(5000)}\n`.repeat(2000)}`)
    expect([found.records.length, found.bad]).toEqual([2000, [[2, 'unclosed quote']]])
  })

  test('quotes in a cell that is not quoted are text, and undoubled ones in a quoted cell are not guessed at', async () => {
    const found = await read(`${HEAD}1,"BEST" TACOS,Pass,a 3" gap\n2,B,Fail,"said "no" twice"\n`)
    expect(found.records).toMatchObject([{ name: '"BEST" TACOS', violations: 'a 3" gap' }])
    expect(found.bad).toEqual([[3, 'stray quote']])
  })

  test('cells that have slipped out of their columns reject the row, even if the last is empty', async () => {
    const found = await read(`${HEAD}1,A, INC,Pass,\n2,B\n3,C,Pass,\n4,D,Pass,"x\ny",z\n5,E,Pass,\n`)
    expect(found.ids).toEqual(['3', '5'])
    expect(found.bad).toEqual([2, 3, 5].map((line) => [line, 'wrong number of cells']))
  })

  test('a damaged first row of a file with no header is rejected, not taken for a title', async () => {
    const found = await read(csv([ROWS[0].slice(0, 9), ROWS[1]]))
    expect([found.ids, found.bad]).toEqual([['1000002'], [[1, 'wrong number of cells']]])
  })

  test('rows of units and totals are not reports', async () => {
    const found = await read('id,results,violations,score\n,,,-\n1,Pass,a,5\nTotal,,,5\n')
    expect([found.ids, found.bad]).toEqual([['1'], [2, 4].map((line) => [line, 'not a record'])])
  })
})

describe.each([
  ['CSV', (rows) => csv([['id', 'violations'], ...rows]), 3],
  ['JSON Lines', (rows) => rows.map(([id, violations]) => JSON.stringify({ id, violations })).join('\n'), 2],
])('in %s', (_, save, line) => {
  test.each([600_000, 9_000_000])('a row of %i bytes is rejected with the limit named', async (size) => {
    const found = await read(
      save([
        [1, 'é'.repeat(200_000)],
        [2, 'x'.repeat(size)],
        [3, 'c'],
      ]),
    )
    expect(found.ids).toEqual(['1', '3'])
    expect(found.rejects).toMatchObject([{ line, reason: 'too large', detail: 'the limit is 512 KiB' }])
  })
})

describe('JSON', () => {
  const good = (id) => JSON.stringify({ id, violations: 'a' })

  test('a damaged line costs only itself, the first too', async () => {
    const deep = `{"id":9,"violations":${'['.repeat(50_000)}${']'.repeat(50_000)}}`
    for (const first of ['{"id":0,"violations":"cut', '{"id', 'oops']) {
      const found = await read([first, good(1), '42', '{}', deep, good(2)].join('\n'))
      expect(found.ids).toEqual(['1', '2'])
      expect(found.bad).toEqual([
        [1, 'not valid JSON'],
        [3, 'not a record'],
        [4, 'not a record'],
        [5, 'too large'],
      ])
    }
  })

  test('a bad element of an array costs only itself', async () => {
    const found = await read(`[\n${good(1)},\n{"id": oops},\nnull,\n${good(2)}\n]`)
    expect([found.ids, found.bad]).toEqual([
      ['1', '2'],
      [
        [3, 'not valid JSON'],
        [4, 'not a record'],
      ],
    ])
  })

  test.each([
    ['is cut inside a record', `[\n${good(1)},\n{"id":2,"vio`],
    ['is cut between records', `[\n${good(1)},\n`],
    ['has lost a quote', `[\n${good(1)},\n{"id":2,"violations":"a},\n${good(3)},\n${good(4)}]`],
    ['has lost a brace', `[\n${good(1)},\n{"id":2,\n${good(3)},\n${good(4)}]`],
  ])('an array that %s fails at that line', async (_, content) => {
    await expect(read(content)).rejects.toThrow(/^input, line 3: the JSON/)
  })

  test('an id too long for a double keeps its digits', async () => {
    expect((await read('{"id":12345678901234567891,"violations":"a"}')).ids).toEqual(['12345678901234567891'])
  })

  test('a record with a list in it is not taken for a wrapper', async () => {
    const { records } = await read('{"id":1,"items":[{"a":1}],"violations":"a"}\n')
    expect(records).toMatchObject([{ id: '1', extra: { items: '[{"a":1}]' } }])
  })

  test('column names that come after the rows and contradict them fail the file', async () => {
    const content = JSON.stringify({ data: ROWS, columns: TABLE[0].toReversed() })
    await expect(read(content)).rejects.toThrow(/Put "columns" first/)
  })
})

test('a bad row of a workbook is named by its row number', async () => {
  const found = await read(xlsx({ Data: [[], ['id', 'violations'], [1, 'a'], [], ['Total']] }))
  expect(found.bad).toEqual([[5, 'not a record']])
})

test.each([
  ['an empty file', '', /input is empty/],
  ['a file of blank lines', '\ufeff\r\n \r\n', /input is empty/],
  ['a cut gzip file', gzipSync(csv()).subarray(0, -20), /damaged gzip/],
  [
    'a cut gzip file with no ids',
    gzipSync(`violations\n${'some text\n'.repeat(1e5)}`).subarray(0, -9),
    /damaged gzip/,
  ],
  ['a cut workbook', xlsx({ Data: TABLE }).subarray(0, 500), /damaged workbook/],
  ['an old workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex'), /Save it as xlsx or CSV/],
  ['an error page', '<!DOCTYPE html>\n<html>', /web page/],
  ['a binary file', Buffer.from(Array.from({ length: 999 }, (_, i) => i * 7 + 1)), /not CSV, JSON or xlsx/],
])('%s is refused with its cause', async (_, content, message) => {
  await expect(read(content)).rejects.toThrow(message)
})

test('damage anywhere in a file gives rows, rejects or a plain error, and never a crash', async () => {
  const files = [
    csv(),
    JSON.stringify(objects(), null, 1),
    JSON.stringify({ data: ROWS }),
    xlsx({ Data: TABLE }),
    zipSync({ 'a.csv': Buffer.from(csv()) }),
    JSON.stringify(byColumn()),
    JSON.stringify({ ...objects() }),
    csv(TABLE, { delimiter: '\t', escape: '\\' }),
    Buffer.from(
      parquetWriteBuffer({ columnData: Object.entries(byColumn()).map(([name, data]) => ({ name, data })) }),
    ),
  ]
  const edit = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...'"\\{}[],:\n\r\0\xff'))
  const property = fc.asyncProperty(
    fc.constantFrom(...files),
    fc.array(edit, { maxLength: 4 }),
    async (file, edits) => {
      const bytes = [...Buffer.from(file)]
      for (const [at, cut, mark] of edits)
        bytes.splice(at % bytes.length, cut, ...Buffer.from(mark, 'latin1'))
      const outcome = await read(bytes, { chunk: 97 }).catch((error) => error)
      if (outcome instanceof Error) expect(outcome).toBeInstanceOf(StreamscoreError)
      else expect(outcome.ids).not.toContain('')
    },
  )
  await fc.assert(property, { seed: 1, numRuns: 400 })
})
