import { readFileSync } from 'node:fs'
import { zipSync } from 'fflate'
import { describe, expect, test } from 'vitest'
import { caseFile } from '../../support/cases.ts'
import { ok } from '../../support/cli.ts'
import { read, texts, xlsx } from '../support.ts'

const readCase = (name) => read(readFileSync(caseFile(name)))
const cells = ({ records }) => records.map(({ id, violations, results }) => [id, violations, results])
const sheet = (rows) => `<worksheet><sheetData>${rows}</sheetData></worksheet>`
const inline = (place, text) => `<c r="${place}" t="inlineStr"><is><t>${text}</t></is></c>`

describe('merged cells', () => {
  test('give their value to each row that they reach', async () => {
    expect(cells(await readCase('merged-cells.xlsx'))).toEqual([
      ['1', 'dusty vent', 'Fail'],
      ['1', 'mice droppings', 'Fail'],
      ['2', 'chipped tile', 'Pass'],
    ])
  })

  test('make no header of a title, and no row of the lower half of a header', async () => {
    const Data = [
      ['Inspections'],
      ['id', 'Findings', '', 'results'],
      ['', 'code', 'violations'],
      [1, 7, 'a', 'Fail'],
    ]
    const found = await read(xlsx({ Data }, { merges: ['A1:D1', 'A2:A3', 'B2:C2', 'D2:D3'] }))
    expect(cells(found)).toEqual([['1', 'a', 'Fail']])
  })

  test('make no rows where there are none', async () => {
    const content = xlsx(
      {
        Data: [
          ['id', 'violations'],
          [1, 'a'],
        ],
      },
      { merges: ['A2:A1048576', 'C1:XFD1048576'] },
    )
    expect((await read(content)).ids).toEqual(['1'])
  })
})

test('a long number keeps its digits', async () => {
  expect((await readCase('long-id.xlsx')).ids.at(-1)).toBe('12345678901234567')
})

test.each([
  ['><v>1.2345678901234567E+16</v>', '12345678901234567'],
  ['><v>0.10000000000000001</v>', '0.1'],
  [' t="b"><v>1</v>', 'true'],
  [' t="str"><f>A1&amp;"x"</f><v>a &amp; b</v>', 'a & b'],
  [' t="inlineStr"><is><t>&#128512; _x005F_x000D_</t></is>', '😀 _x000D_'],
  [' t="inlineStr"><is><r><t>東京</t></r><rPh><t>トウキョウ</t></rPh></is>', '東京'],
  [' t="d"><v>2024-03-04T00:00:00Z</v>', '2024-03-04'],
  [' s="1"><v>45355.75</v>', '2024-03-04T18:00:00'],
  [' s="1"><v>0.5</v>', '12:00:00'],
  [' s="1"><v>59</v>', '1900-02-28'],
])('the cell <c%s</c> is %s', async (xml, text) => {
  expect(
    texts(
      await read(
        xlsx({
          Data: [
            ['id', 'violations'],
            [1, { xml }],
          ],
        }),
      ),
    ),
  ).toEqual([text])
})

test.each([
  ['[$-409]d\\-mmm\\-yy;@', '2024-03-04'],
  ['0.0 &quot;days&quot;', '45355'],
  ['[Red]#,##0_);\\(0\\)', '45355'],
  ['General', '45355'],
])('a number in the format %s is %s', async (format, text) => {
  const Data = [
    ['id', 'violations'],
    [1, { xml: ' s="2"><v>45355</v>' }],
  ]
  expect(texts(await read(xlsx({ Data }, { format })))).toEqual([text])
})

test("LibreOffice's way of saying that dates count from 1904 is understood", async () => {
  const { records } = await readCase('dates-from-1904.xlsx')
  expect(records.map(({ date }) => date)).toEqual(['2024-03-04', '2024-03-05', '2024-03-06'])
})

test('prefixes, and cells that do not say where they are, are read', async () => {
  const row = (...some) =>
    `<x:row>${some.map((text) => `<x:c t="str"><x:v>${text}</x:v></x:c>`).join('')}</x:row>`
  const Data = `<x:worksheet xmlns:x="a"><x:sheetData>${row('id', 'violations')}${row(1, 'a')}</x:sheetData></x:worksheet>`
  expect(cells(await read(xlsx({ Data })))).toEqual([['1', 'a', null]])
})

test('a formula that was never calculated is doubted', async () => {
  const { doubts } = await read(
    xlsx({
      Data: [
        ['id', 'violations'],
        [1, { xml: '><f>C2</f><v/>' }],
      ],
    }),
  )
  expect(doubts).toEqual([expect.stringMatching(/cell B2: formulas/)])
})

describe('a sparse sheet', () => {
  test('costs no more than its cells', async () => {
    const printed = await ok(['describe', caseFile('far-corner.xlsx'), '--json'], {
      node: ['--max-old-space-size=30'],
    })
    expect(JSON.parse(printed)).toMatchObject({ rows: 1, reasons: { 'not a record': 1 } })
  })

  test('is refused if its cells form no table', async () => {
    const letters = (i) =>
      [676, 26, 1].map((unit) => String.fromCharCode(65 + (Math.floor(i / unit) % 26))).join('')
    const diagonal = Array.from(
      { length: 9000 },
      (_, i) => `<row r="${i + 1}">${inline(letters(i) + (i + 1), 'a')}</row>`,
    )
    await expect(read(xlsx({ Data: sheet(diagonal.join('')) }))).rejects.toThrow(/scattered over 9,000 rows/)
  })
})

test.each([
  ['xls', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  ['xlsb', zipSync({ 'xl/workbook.bin': Buffer.from('a') })],
  ['ods', zipSync({ mimetype: Buffer.from('a'), 'content.xml': Buffer.from('a') })],
])('an %s file is told how to be saved', (_, content) =>
  expect(read(content)).rejects.toThrow(/Save it as xlsx or CSV.*Save As/),
)
