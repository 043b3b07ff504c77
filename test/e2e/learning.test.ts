// The trainer as its users run it, on histories that are easy to get wrong. The kind of log does not matter here.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import { stringify } from 'csv-stringify/sync'
import { describe, expect, test } from 'vitest'
import { ModelStore } from '../../processors/models/model-store.ts'
import { caseFile } from '../support/cases.ts'
import { ok } from '../support/cli.ts'
import { openLog } from '../support/logs.ts'
import { lacksShared, shared } from '../support/needs.ts'
import { flipped, outcomesOf, reports, reportsFile, unlabelled } from '../support/reports.ts'
import { scratch, scratchFile } from '../support/scratch.ts'

const TRAIN = ['train', '--audit-interval', 'off', '--until-idle']
const open = () => openLog('embedded')
const stateOf = async (log) => (await new ModelStore(log.broker, log.topics.models).refresh()).trainer
const examples = async (log) => (await log.models()).map((version) => version.examples)
const withdrawals = (records) => outcomesOf(unlabelled(records))

async function qualityOfActive(log, file) {
  const out = join(scratch(), 'active.ssm')
  await log.ok(['models', 'download', (await log.models()).at(-1).version, '--out', out])
  return JSON.parse(await ok(['evaluate', out, file, '--json']))
}

describe('the window', () => {
  test('ends on every row of a file that comes newest first, while fits are under way', async () => {
    const log = await open()
    const [header, ...rows] = parse(await ok(['sample', '--rows', 34_000]))
    const labelled = rows
      .filter((row) => /^(Pass|Fail)/.test(row[header.indexOf('Results')]))
      .slice(0, 30_000)
    const file = scratchFile('newest-first.csv', stringify([header, ...labelled.reverse()]))
    await log.ok(['run', '--audit-interval', 'off', file, '--rate', 2000, '--until-idle', '--port', 0])
    expect((await examples(log)).at(-1)).toBe(30_000)
  })

  test('keeps labels withdrawn through expiry, a restart, and the file being produced again', async () => {
    const log = await open()
    await log.produce(reports(0, 500))
    await log.outcomes(withdrawals(reports(200, 300)))
    const [later] = unlabelled(reports(600, 601))
    await log.produce(Array.from({ length: 10_100 }, (_, i) => ({ ...later, id: `later-${i}` })))
    for (const again of [[], [], reports(0, 500)]) {
      await log.produce(again)
      await log.ok([...TRAIN, '--window', 5000])
      expect((await stateOf(log)).labelled).toBe(400)
    }
    expect(await examples(log)).toEqual([400])
  })

  test('is filled up again from older reports when many labels are withdrawn', async () => {
    const log = await open()
    await log.produce(reports(0, 2000))
    await log.ok([...TRAIN, '--window', 500])
    await log.outcomes(withdrawals(reports(1600, 2000)))
    await log.ok([...TRAIN, '--window', 500, '--margin', 9])
    expect(await examples(log)).toEqual([500, 500])
  })
})

describe('a challenger is called for by', () => {
  const afterFirstModel = async (change, flags = []) => {
    const log = await open()
    await log.produce(reports(0, 1000))
    await log.ok(TRAIN)
    await change(log)
    const { stderr } = await log.cli([...TRAIN, ...flags])
    await log.ok([...TRAIN, ...flags])
    return { log, stderr, sizes: await examples(log) }
  }
  const reworded = (record) => ({ ...record, violations: 'Reworded.' })

  test.each([
    ['400 corrections', (log) => log.outcomes(outcomesOf(flipped(reports(0, 400)))), 1000],
    ['one correction', (log) => log.outcomes(outcomesOf(flipped(reports(7, 8)))), 1000],
    ['withdrawals', (log) => log.outcomes(withdrawals(reports(0, 30))), 970],
    ['a changed text', (log) => log.produce(reports(0, 5).map(reworded)), 1000],
  ])('%s, once', async (_, change, size) => {
    expect((await afterFirstModel(change)).sizes).toEqual([1000, size])
  })

  test.each([
    ['other fields', 'dataset: { fields: [risk] }'],
    [
      'other stages',
      `stages:
        - { type: Tokenizer, inputCol: violations, outputCol: words }
        - { type: HashingTF, inputCol: words, outputCol: features }
        - { type: LogisticRegression, regParam: 0.1 }`,
    ],
  ])('%s, once', async (_, yaml) => {
    const { sizes, stderr } = await afterFirstModel(() => {}, ['--config', scratchFile('c.yaml', yaml)])
    expect(sizes).toEqual([1000, 1000])
    expect(stderr).toContain('recipe')
  })

  test('nothing that leaves the window as it was, and the trainer says what it waits for', async () => {
    const { log, stderr, sizes } = await afterFirstModel(async (log) => {
      await log.produce(reports(0, 1030))
      await log.outcomes(outcomesOf(reports(0, 400)))
    })
    expect(sizes).toEqual([1000])
    const waiting = 'Waiting for 100 new labels, or for a correction; 30 so far.'
    expect(stderr).toContain(waiting)
    expect((await log.cli(['models', 'list'])).stderr).toContain(waiting)
  })
})

describe('a bad model cannot stay', () => {
  test('the first one waits for enough of each class', async () => {
    const log = await open()
    await log.ok(['produce', caseFile('one-class-first.csv')])
    expect(await log.cli(TRAIN)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Waiting for 20 labelled reports of each class; Fail has 1 so far.'),
    })
    await log.ok(['produce', caseFile('one-class-later.csv')])
    await log.ok(TRAIN)
    expect((await qualityOfActive(log, caseFile('one-class-later.csv'))).accuracy).toBe(1)
  })

  test('labels of one class unseat a model that is wrong on them', async () => {
    const log = await open()
    const model = join(scratch(), 'bad.ssm')
    await ok(['fit', caseFile('one-class-first.csv'), '--out', model])
    await log.ok(['models', 'publish', model])
    await log.ok(['models', 'resume'])
    await log.ok(['produce', caseFile('one-class-first.csv'), caseFile('one-class-later.csv')])
    await log.ok(TRAIN)
    expect((await log.models())[1].decision).toMatchObject({ outcome: 'promoted', holdout: { rows: 100 } })
  })

  describe.skipIf(lacksShared())(
    "Chicago's reports end within 0.02 of fit's log loss on the next year",
    () => {
      const byResult = (a, b) => a.Results.localeCompare(b.Results)
      const bare = ({ Results, Violations }) => ({ Results, Violations })
      test.each([
        ['sorted by label', (rows) => rows.sort(byResult), 1500],
        ['sorted by label, with no dates or ids', (rows) => rows.sort(byResult).reverse().map(bare), 'max'],
        ['newest first', (rows) => rows.reverse(), 1500],
      ])('%s', async (_, arrange, rate) => {
        const rows = parse(readFileSync(shared('data/chicago/inspections-2010-2021.csv')), { columns: true })
        const file = scratchFile('arranged.csv', stringify(arrange(rows), { header: true }))
        const later = shared('data/chicago/inspections-2022.csv')
        const log = await open()
        await log.ok([
          'run',
          '--audit-interval',
          'off',
          file,
          '--rate',
          rate,
          '--refit-interval',
          '500ms',
          '--until-idle',
          '--port',
          0,
        ])
        const model = join(scratch(), 'fit.ssm')
        await ok(['fit', file, '--out', model])
        const { logLoss } = JSON.parse(await ok(['evaluate', model, later, '--json']))
        expect(Math.abs((await qualityOfActive(log, later)).logLoss - logLoss)).toBeLessThan(0.02)
      })
    },
  )
})

test.each([
  ['the guard file', (row) => row, ({ id: _, ...row }) => row],
  [
    'the guard file, which has only texts and results,',
    (row) => row,
    ({ violations, results }) => ({ violations, results }),
  ],
  ['the stream', ({ id: _, ...row }) => row, (row) => row],
])('guard rows are not fitted on when %s has no ids', async (_, inStream, inGuard) => {
  const history = reports(0, 1000).map((record, i) => ({
    ...record,
    violations: `${record.violations} ${i}`,
  }))
  const [sharing, apart] = [await open(), await open()]
  await sharing.ok(['produce', reportsFile(history.map(inStream))])
  await apart.ok(['produce', reportsFile(history.slice(0, 700).map(inStream))])
  const guard = reportsFile(history.slice(700).map(inGuard))
  const losses = []
  for (const log of [sharing, apart]) {
    await log.ok([...TRAIN, '--guard', guard])
    expect(await examples(log)).toEqual([700])
    losses.push((await log.models())[0].decision.guard.loss)
  }
  expect(losses[0]).toBeCloseTo(losses[1], 2)
})

test.each([
  ['in capitals', '{ classes: [PASS, FAIL] }', 1],
  [
    'under other names',
    '{ classes: [Good, Bad], label: { column: results, values: { Good: Pass, Bad: Fail } } }',
    1,
  ],
  ['not at all', '{ classes: [FAIL, PASS] }', 0],
])('publishing a model that swaps the classes %s', async (_, dataset, code) => {
  const log = await open()
  await log.produce(reports(0, 300))
  await log.ok(TRAIN)
  const model = join(scratch(), 'model.ssm')
  const config = scratchFile('c.yaml', `dataset: ${dataset}`)
  await ok(['fit', reportsFile(reports(0, 300)), '--config', config, '--out', model])
  expect(await log.cli(['models', 'publish', model])).toMatchObject({
    code,
    stderr: expect.stringContaining(code === 1 ? 'the other way round' : ''),
  })
})
