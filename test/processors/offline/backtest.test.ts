import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { backtest } from '../../../processors/offline/backtest.ts'
import { limitsFor } from '../../../processors/trainer/window/window.ts'
import { Mapping } from '../../../schemas/dataset/mapping.ts'
import { cli, ok } from '../../support/cli.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { reports, reportsFile } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'

const DAY_MS = 864e5
const OPTIONS = {
  learner: new Learner(presetRecipe('default')),
  limits: limitsFor(100_000, 50),
  policy: { minExamples: 200, minHoldout: 50, maxHoldout: 2000, margin: 0.02, guardMargin: 0.03 },
  labelDelayMs: DAY_MS,
  refitIntervalMs: 7 * DAY_MS,
}

/** The records in the order given, 50 a day. */
const daily = (records) =>
  records.map((record, i) => ({ time: Math.floor(i / 50) * DAY_MS, record: { ...record, date: null } }))
const shuffled = (records, seed) =>
  fc.sample(fc.shuffledSubarray(records, { minLength: records.length }), { seed, numRuns: 1 })[0]

test('it is the same whatever the order of the days in the file, and writes a chart', async () => {
  const history = reports(0, 1200)
  const page = join(scratch(), 'backtest.html')
  const forwards = await ok(['backtest', reportsFile(history), '--json', '--report', page])
  const latestFirst = history.toSorted((a, b) => b.date.localeCompare(a.date))
  expect(await ok(['backtest', reportsFile(latestFirst), '--json'])).toBe(forwards)
  const { refitting, frozen } = JSON.parse(forwards)
  expect(refitting.rows).toBe(frozen.rows)
  expect(refitting.logLoss).toBeLessThan(frozen.logLoss)
  expect(readFileSync(page, 'utf8')).toMatch(/<svg[\s\S]*first model, frozen/)
})

test('no label is learnt before its delay has passed', async () => {
  const before = async (days) =>
    (await backtest(daily(reports(0, 1000)), { ...OPTIONS, labelDelayMs: days * DAY_MS })).beforeFirstModel
  expect([await before(0), await before(1), await before(10)]).toEqual([200, 200, 650])
})

test('too short a history is a plain error', async () => {
  expect(await cli(['backtest', reportsFile(reports(0, 50))])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('ends before a first model'),
  })
})

describe.skipIf(lacksShared())('drift in the Chicago data', () => {
  const read = () =>
    parse(readFileSync(shared('data/chicago/inspections-2010-2021.csv')), { columns: true }).map((row) =>
      Mapping.standard.report(row),
    )
  const period = (side) => read().filter(({ date }) => date < '2018-07-01' === (side === 'before'))

  test("fires when the stream crosses the city's rewording of 2018, and not before", async () => {
    const before = shuffled(period('before'), 1)
    const { drift } = await backtest(daily([...before, ...shuffled(period('after'), 1)]), OPTIONS)
    expect(drift.map(({ signal }) => signal)).toContain('unseenTokens')
    expect(drift[0].reports).toBeGreaterThan(before.length)
    expect(drift[0].reports).toBeLessThan(before.length + 400)
  })

  test.each([
    ['before', 2],
    ['before', 3],
    ['after', 2],
    ['after', 3],
  ])('stays quiet on a shuffle of the period %s it (seed %d)', async (side, seed) => {
    expect((await backtest(daily(shuffled(period(side), seed)), OPTIONS)).drift).toEqual([])
  })
})
