import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { openSource } from '../../../producers/files/source.ts'
import { caseFile } from '../../support/cases.ts'
import { cli } from '../../support/cli.ts'
import { scratchFile } from '../../support/scratch.ts'
import { csv, read, texts } from '../support.ts'

/** Reads the content as a file, and as a pipe that gives a byte at a time. */
async function expectTexts(content, expected, options = {}) {
  for (const source of [await openSource(scratchFile('a', content)), content]) {
    const found = await read(source, { chunk: Math.ceil(content.length / 200), ...options })
    expect([texts(found), found.bad, found.doubts]).toEqual([expected, [], []])
  }
}

describe('a backslash', () => {
  test('escapes a quote where the file shows that it does', () =>
    expectTexts(readFileSync(caseFile('written-by-spark.csv')), [
      'Shelf under 6" high, by the sink',
      'Sign reads "wash hands" and is torn',
      'Dusty vent',
    ]))

  test.each([
    ['ends the cell', '"gap of 6\\""', 'gap of 6"'],
    ['starts the cell', '"\\"Hot\\" tap"', '"Hot" tap'],
    ['is on the second line', '"a\nb \\"c\\""', 'a\nb "c"'],
    ['is beside other backslashes', '"C:\\\\a \\d \\"b\\""', 'C:\\a \\d "b"'],
  ])('is found when the escaped quote %s', (_, cell, text) =>
    expectTexts(`id,violations,results\n1,${cell},Fail\n2,"a, b",Pass\n`, [text, 'a, b']),
  )

  test('is found far into a file', async () => {
    const rows = Array.from({ length: 6000 }, (_, i) => `${i},"${'a, '.repeat(40)}"\n`).join('')
    const found = await read(await openSource(scratchFile('a', `id,violations\n${rows}x,"a \\"b\\" c"\n`)))
    expect([texts(found).at(-1), found.bad, found.warnings]).toEqual(['a "b" c', [], {}])
  })

  test('is text where the file leaves it open, unless the user says otherwise', async () => {
    const content = 'id,violations\n1,"see \\\\server, twice"\n'
    await expectTexts(content, ['see \\\\server, twice'])
    await expectTexts(content, ['see \\server, twice'], { quotes: 'backslash' })
  })

  test('stays text once a doubled quote has been seen, and the row that needs it names the option', async () => {
    const { ids, rejects } = await read('id,violations\n1,"a ""b"""\n2,"a \\"b\\" c"\n')
    expect([ids, rejects[0].detail]).toEqual([['1'], expect.stringContaining('--quotes')])
  })
})

describe('a file with no quoting', () => {
  test('keeps its quotes as text', () =>
    expectTexts(readFileSync(caseFile('tsv-quotes.tsv')), [
      '"Use by date missing on the milk',
      'dusty vent',
      'shelf is only 4"',
      '"Hot" tap runs cold',
      'chipped tile',
    ]))

  test('is found when its only two quotes would pair up', async () => {
    await expectTexts('violations\tresults\n"open\tFail\nshut"\tPass\n', ['"open', 'shut"'])
    await expectTexts('id|violations\n1|"open\n2|b\n3|shut"\n', ['"open', 'b', 'shut"'])
  })

  test('needs the option if it has commas', () =>
    expectTexts('id,violations\n1,"open\n2,shut"\n', ['"open', 'shut"'], { quotes: 'none' }))

  test('loses no row and no quote, wherever the quotes fall', async () => {
    const word = fc.constantFrom('"a', 'b"', '"c" d', 'e', 'f, g', '6" h', '"')
    const text = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join(' '))
    const property = fc.asyncProperty(fc.array(text, { minLength: 1, maxLength: 8 }), async (some) => {
      const all = [...some, '"last" one']
      const found = await read(
        `id\tviolations\tresults\n${all.map((cell, i) => `${i}\t${cell}\tPass\n`).join('')}`,
      )
      expect(texts(found)).toEqual(all)
    })
    await fc.assert(property, { seed: 1, numRuns: 100 })
  })
})

test.each([',', '\t'])('prose with line breaks and quotes, between %j, is read by RFC 4180', (delimiter) => {
  const prose = ['one line,\nand another, too', 'a "quote"', 'born in\n1990, he said', 'ends in \\']
  return expectTexts(csv([['id', 'violations'], ...prose.entries()], { delimiter }), prose)
})

test.each([
  ['numbers for ids', 'id,results,violations\n1,Fail,"open\n2,Pass,b\n3,Pass,gap of 2"\n'],
  ['codes for ids', 'id,violations,results\nA-1,"open,Fail\nA-2,gap of 2",Pass\n'],
  ['no ids', 'violations,results\n"open,Fail\ngap of 2",Pass\nclean,Fail\n'],
])('rows with %s that two stray quotes hide are warned of, and --strict fails', async (_, content) => {
  const args = ['describe', scratchFile('a.csv', content), '--strict']
  const { code, stderr } = await cli(args)
  expect([code, stderr]).toEqual([1, expect.stringMatching(/line 2: .*look like rows.*--quotes none/)])
  expect((await read(content, { quotes: 'double' })).doubts).toEqual([])
})
