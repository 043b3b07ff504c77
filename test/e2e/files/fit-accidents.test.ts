import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { caseFile } from '../../support/cases.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { reports, reportsFile } from '../../support/reports.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'

async function fitOn(...args) {
  const out = join(scratch(), 'model.ssm')
  const { stdout, stderr } = await cli(['fit', ...args, '--out', out, '--json'])
  const scores = async (file) =>
    jsonLines(await ok(['predict', out, file, '--json'])).map(({ probability }) => probability[0])
  return { ...JSON.parse(stdout), stderr, scores }
}

test.each([
  ['no dates', '', ''],
  ['one date for all', ',date', ',2024-03-04'],
])('a file sorted by label, with %s, favours neither class', async (_, heading, cell) => {
  const [header, ...rows] = readFileSync(caseFile('sorted-by-label.csv'), 'utf8').trim().split(/\r?\n/)
  for (const order of [rows, rows.toReversed()]) {
    const file = scratchFile('rows.csv', [header + heading, ...order.map((row) => row + cell)].join('\n'))
    expect((await (await fitOn(file)).scores(file))[0]).toBeCloseTo(0.5, 9)
  }
})

test.each([
  ['with ids', ({ date: _, ...row }) => row],
  ['without', ({ date: _, id: __, ...row }) => row],
])('with no dates, the order of the rows changes no bit, %s', async (_, strip) => {
  const rows = reports(0, 600).map(strip)
  const later = reportsFile(reports(600, 650))
  const [forwards, backwards] = [await fitOn(reportsFile(rows)), await fitOn(reportsFile(rows.toReversed()))]
  expect(await backwards.scores(later)).toEqual(await forwards.scores(later))
})

test('an identical row with the same id counts once, but twice for Spark', async () => {
  const file = reportsFile(reports(0, 300))
  const twice = await fitOn(file, file)
  expect(twice).toMatchObject({ examples: 300, objectiveHistory: (await fitOn(file)).objectiveHistory })
  expect(twice.stderr).toContain('300 repeated rows')
  expect((await fitOn(file, file, '--preset', 'spark')).examples).toBe(600)
})

test('identical rows with other ids all count', async () => {
  expect((await fitOn(caseFile('sorted-by-label.csv'))).examples).toBe(40)
})

test.each([
  ['no word comes back', () => caseFile('no-spaces-fit.csv'), /no word occurs in enough rows/],
  ['all texts are the same', () => caseFile('sorted-by-label.csv'), /no word tells the classes apart/],
  [
    'there is no text',
    () => reportsFile(reports(0, 300).map((row) => ({ ...row, violations: '' }))),
    /no labelled row has any/,
  ],
])('a fit says that it learned nothing when %s', async (_, file, why) => {
  const { stderr } = await fitOn(file())
  expect(stderr).toMatch(/warning: Nothing was learned from the text/)
  expect(stderr).toMatch(why)
})

test('an ordinary fit gives no warning', async () => {
  expect((await fitOn(reportsFile(reports(0, 300)))).stderr).not.toContain('warning')
})
