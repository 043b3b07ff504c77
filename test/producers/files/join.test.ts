import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { joinRows } from '../../../producers/files/join/join-rows.ts'
import { joiningOf } from '../../../producers/files/join/joined-report.ts'
import { RepeatedIds } from '../../../producers/files/join/repeated-ids.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { inspection } from '../../../schemas/records.ts'
import { caseFile } from '../../support/cases.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'
import { csv } from '../support.ts'

const FILE = caseFile('row-per-violation.csv')

async function joined(rows, runCharacters = undefined) {
  const found = { reports: [], doubts: [], rejects: [] }
  const batches = rows.map((row, i) => ({ file: 'a.csv', records: [inspection(row)], lines: [i + 2] }))
  const events = {
    joined() {},
    doubt: (message) => found.doubts.push(message),
    rejected: (row) => found.rejects.push(row),
  }
  for await (const batch of joinRows(batches, joiningOf(Dataset.chicago), events, runCharacters))
    found.reports.push(...batch)
  return found
}

test('any rows give the reports that a map would, in memory or on disk', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'aé😀\t\n"\\\u2028'), minLength: 1, maxLength: 3 })
  const rows = fc.array(fc.record({ id: text, violations: text.map((some) => `x${some}`) }), {
    maxLength: 60,
    size: 'max',
  })
  const property = fc.asyncProperty(rows, fc.constantFrom(1, 500, 1e6), async (all, runCharacters) => {
    const parts = new Map()
    for (const { id, violations } of all) parts.set(id, [...(parts.get(id) ?? []), violations])
    const { reports } = await joined(all, runCharacters)
    expect(reports).toEqual([...parts].map(([id, some]) => inspection({ id, violations: some.join(' | ') })))
  })
  await fc.assert(property, { seed: 1, numRuns: 40 })
})

test('a field has its first value, and other columns are joined where they differ', async () => {
  const { reports, doubts } = await joined([
    { id: '1', violations: 'a', extra: { code: '7', ward: '3' } },
    { id: '1', violations: '', name: 'First', results: 'Fail', extra: { ward: '3' } },
    { id: '1', violations: 'b', name: 'Second', results: 'FAIL', extra: { code: '9', ward: '3' } },
  ])
  const extra = { code: '7 | 9', ward: '3' }
  expect([reports, doubts]).toEqual([
    [inspection({ id: '1', violations: 'a | b', name: 'First', results: 'Fail', extra })],
    [],
  ])
})

test('rows that disagree on the result are named, and their report has none', async () => {
  const { reports, doubts } = await joined([
    { id: '7', results: 'Pass' },
    { id: '8', results: 'Pass' },
    { id: '7', results: 'Fail' },
  ])
  expect(reports.map(({ results }) => results)).toEqual([null, 'Pass'])
  expect(doubts).toEqual([
    expect.stringMatching(/report 7 .*"Pass" \(a.csv, line 2\), "Fail" \(a.csv, line 4\)/),
  ])
})

test('a report that grows past the limit is dropped, and the rest go on', async () => {
  const { reports, rejects } = await joined([
    ...Array(9).fill({ id: '1', violations: 'x'.repeat(100_000) }),
    { id: '2' },
  ])
  expect([reports.map(({ id }) => id), rejects]).toMatchObject([['2'], [{ line: 2, reason: 'too large' }]])
})

test('an id that comes again is noticed only with another text, however far on', () => {
  const seen = new RepeatedIds()
  const repeats = (id, violations) => seen.repeats({ id: String(id), violations })
  expect(Array.from({ length: 600_000 }, (_, id) => repeats(id, `text ${id}`))).not.toContain(true)
  expect([repeats(0, 'text 0'), repeats(1, 'other'), repeats('new', 'a'), repeats('new', 'b')]).toEqual([
    false,
    true,
    false,
    true,
  ])
})

describe('on the command line', () => {
  test('a row for each violation is warned of, and joined by the flag or the config file', async () => {
    const model = join(scratch(), 'model.ssm')
    expect((await cli(['fit', FILE, '--out', model])).stderr).toMatch(/line 3: the id 1001.*--join-rows/)
    const fitted = await cli(['fit', FILE, '--out', model, '--json', '--join-rows', '--strict'])
    expect([JSON.parse(fitted.stdout).examples, fitted.stderr]).toEqual([
      40,
      expect.not.stringContaining('warning'),
    ])
    const config = scratchFile('a.yaml', 'join-rows: true')
    const printed = await ok([
      'predict',
      model,
      caseFile('merged-cells.xlsx'),
      '--json',
      '--columns',
      'violations',
      '--config',
      config,
    ])
    expect(jsonLines(printed).map(({ violations }) => violations)).toEqual([
      'dusty vent | mice droppings',
      'chipped tile',
    ])
  })

  test('rows are joined across files, and --strict fails if they disagree', async () => {
    const files = ['Pass', 'Fail'].map((result) =>
      scratchFile('a.csv', `id,violations,results\n1,a,${result}\n`),
    )
    const { code, stderr } = await cli(['describe', ...files, '--join-rows', '--strict'])
    expect([code, stderr]).toEqual([1, expect.stringMatching(/report 1 disagree.*into 1 report/s)])
  })

  test('an id may be several columns, and a template is filled in for each row', async () => {
    const config = scratchFile(
      'a.yaml',
      'join-rows: true\ndataset: { id: [place, day], text: "{code} {note}", parts: "; " }',
    )
    const file = scratchFile('a.csv', 'place,day,code,note\n7,Mon,A1,mice\n7,Tue,B2,dust\n7,Mon,C3,flies\n')
    expect(
      jsonLines(
        await ok(['sql', 'SELECT id, violations FROM inspections', file, '--config', config, '--json']),
      ),
    ).toEqual([
      { id: '7|Mon', violations: 'A1 mice; C3 flies' },
      { id: '7|Tue', violations: 'B2 dust' },
    ])
  })

  test('the guard file is joined too', async () => {
    const args = ['train', '--guard', FILE, '--join-rows', '--until-idle', '--data-dir', scratch()]
    expect((await cli(args)).stderr).toContain('Joined the rows into 40 reports')
  })

  test('a file with no ids is refused', async () => {
    const { code, stderr } = await cli(['describe', scratchFile('a.csv', 'violations\na\n'), '--join-rows'])
    expect([code, stderr]).toEqual([1, expect.stringMatching(/--join-rows.*no id column/)])
  })
})

test.skipIf(lacksShared())(
  "Chicago's reports, split into scattered rows and joined, give the same model",
  async () => {
    const original = shared('data/chicago/inspections-2022.csv')
    const [header, ...rows] = parse(readFileSync(original))
    const column = header.indexOf('Violations')
    const split = rows.flatMap((cells) =>
      cells[column].split(' | ').map((part, i) => [i, cells.with(column, part)]),
    )
    const scattered = scratchFile(
      'split.csv',
      csv([header, ...split.sort(([a], [b]) => a - b).map(([, cells]) => cells)]),
    )
    const [one, other] = ['one.ssm', 'other.ssm'].map((name) => join(scratch(), name))
    await Promise.all([
      ok(['fit', original, '--out', one]),
      ok(['fit', scattered, '--join-rows', '--out', other]),
    ])
    expect(await ok(['predict', other, scattered, '--join-rows', '--json'])).toBe(
      await ok(['predict', one, original, '--json']),
    )
  },
)
