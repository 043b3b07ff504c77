import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { caseFile } from '../../support/cases.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'
import { categories, SHORT_FORM, tickets, ticketsFile } from '../../support/tickets.ts'

const THREE = ['refund', 'login', "it's <late>"]
const json = async (args) => JSON.parse(await ok([...args, '--json']))

async function fitted(file, flags = SHORT_FORM) {
  const out = join(scratch(), 'model.ssm')
  return { ...(await json(['fit', file, ...flags, '--out', out])), out }
}

async function refusal(rows, flags = SHORT_FORM) {
  const { code, stderr } = await cli(['fit', ticketsFile(rows), ...flags, '--out', join(scratch(), 'm.ssm')])
  expect(code).not.toBe(0)
  return stderr
}

test('--text and --label take tickets through every command', async () => {
  const { out, name, classes } = await fitted(ticketsFile(tickets(0, 60, THREE)))
  const sorted = ["it's <late>", 'login', 'refund']
  expect([name, Object.keys(classes)]).toEqual(['general', sorted])
  const later = tickets(100, 6, THREE)
  const file = ticketsFile(later)

  const predicted = jsonLines(await ok(['predict', out, file, '--json']))
  expect(predicted.map((row) => [row.className, sorted[row.prediction], row.probability.length])).toEqual(
    later.map(({ category }) => [category, category, 3]),
  )
  const csv = join(scratch(), 'out.csv')
  await ok(['predict', out, file, '--out', csv])
  expect(readFileSync(csv, 'utf8')).toMatch(/predicted,probability0,probability1,probability2\r?\n/)

  expect(await json(['evaluate', out, file])).toMatchObject({
    accuracy: 1,
    macroF1: 1,
    auc: null,
    confusion: null,
    classes: sorted,
    confusionMatrix: [
      [2, 0, 0],
      [0, 2, 0],
      [0, 0, 2],
    ],
  })

  const { className, between, contributions } = await json(['explain', out, file, '--id', 't100'])
  expect([className, between[1], contributions[0].term]).toEqual(['refund', 2, later[0].body.split(' ')[1]])
  expect(await ok(['explain', out, file, '--id', 't100'])).toMatch(/predicted refund .*\n.*next likeliest/)

  const numbers = await ok(['sql', 'SELECT label FROM inspections LIMIT 3', file, ...SHORT_FORM, '--json'])
  expect(jsonLines(numbers).map(({ label }) => label)).toEqual([2, 1, 0])
  const query = 'SELECT id, className, label, probability, probability2, rawPrediction FROM predictions'
  expect(jsonLines(await ok(['sql', query, file, '--model', out, '--json']))).toEqual(
    predicted.map(({ id, className, prediction, probability, rawPrediction }) => ({
      id,
      className,
      label: prediction,
      probability,
      probability2: probability[2],
      rawPrediction,
    })),
  )
})

test('the model does not depend on the order of the rows, nor its classes on their spelling', async () => {
  const rows = tickets(0, 70, ['10', '9', '9.0', 'Spam', 'spam', 'Spam ', 'ham']).map(
    ({ date, ...row }) => row,
  )
  const [forwards, backwards] = [
    await fitted(ticketsFile(rows)),
    await fitted(ticketsFile(rows.toReversed())),
  ]
  expect(readFileSync(forwards.out).equals(readFileSync(backwards.out))).toBe(true)
  expect((await json(['evaluate', forwards.out, ticketsFile(rows)])).classes).toEqual([
    '9',
    '10',
    'ham',
    'Spam',
  ])
})

test('a class with one row blocks nothing, and an unknown label is an error that is named', async () => {
  const { out, classes } = await fitted(ticketsFile([...tickets(0, 60, THREE), ...tickets(60, 1, ['rare'])]))
  expect(classes.rare).toBe(1)
  const file = ticketsFile([...tickets(100, 6, ['refund', 'login']), ...tickets(200, 2, ['Fraud', 'fraud'])])
  const report = join(scratch(), 'report.html')
  const { stdout, stderr } = await cli(['evaluate', out, file, '--json', '--report', report])
  expect(JSON.parse(stdout)).toMatchObject({ rows: 8, correct: 6, unknownLabels: { Fraud: 2 } })
  expect(stderr).toContain('does not know 1 label: Fraud (2)')
  expect(readFileSync(report, 'utf8')).toContain('Fraud (2)')
  expect(readFileSync(report, 'utf8')).not.toContain('<late>')
})

test('labels that look alike stay apart, with a warning', async () => {
  const file = ticketsFile(tickets(0, 60, ['log in', 'Login.', '1', '-1', 'A', 'A-']))
  const { stderr } = await cli(['fit', file, ...SHORT_FORM, '--out', join(scratch(), 'm.ssm')])
  expect(stderr).toContain('are separate classes: "log in" beside "Login.".')
})

test('a listed class may have no rows, and the list gives the numbers', async () => {
  const config = scratchFile(
    'c.yaml',
    'dataset: { text: body, classes: [refund, unused, login], label: { column: category } }',
  )
  const file = ticketsFile(tickets(0, 60, THREE))
  const out = join(scratch(), 'm.ssm')
  expect((await cli(['fit', file, '--config', config, '--out', out])).stderr).toMatch(/No row is of unused/)
  expect(await json(['evaluate', out, file])).toMatchObject({
    rows: 40,
    accuracy: 1,
    classes: ['refund', 'unused', 'login'],
  })
})

test('1,000 classes fit, and 1,001 are refused', async () => {
  const { out } = await fitted(ticketsFile(tickets(0, 2000, categories(1000))))
  expect(
    (await json(['evaluate', out, ticketsFile(tickets(5000, 1000, categories(1000)))])).accuracy,
  ).toBeGreaterThan(0.9)
  expect(await refusal(tickets(0, 3003, categories(1001)))).toMatch(
    /1,001 distinct values .* can have 1,000 classes/,
  )
})

test.each([
  [300, /"category" has 300 distinct values in 300 rows, so it looks like an id or free text/],
  [5000, /has 5,000 distinct values in 5,000 rows/],
])('a label column of %d ids is refused with its number of values', async (rows, message) => {
  expect(await refusal(tickets(0, rows, THREE).map((row) => ({ ...row, category: row.id })))).toMatch(message)
})

test('one class, a missing label column and a label that is the text are refused', async () => {
  expect(await refusal(tickets(0, 9, ['refund']))).toMatch(/two classes or more, and .* gave 9 refund/)
  expect(await refusal(tickets(0, 9, THREE), ['--text', 'body', '--label', 'kind'])).toMatch(/kind/)
  expect(await refusal(tickets(0, 9, THREE), ['--text', 'body', '--label', 'body'])).toMatch(
    /"body" holds the label/,
  )
})

test('--threshold is stored in a model of two classes, and refused for more', async () => {
  const file = scratchFile('sample.csv', await ok(['sample', '--rows', 400]))
  const { out } = await fitted(file, ['--threshold', 0.1])
  const rows = jsonLines(await ok(['predict', out, file, '--json']))
  expect(rows.map((row) => row.prediction)).toEqual(rows.map((row) => (row.probability[0] >= 0.1 ? 0 : 1)))
  expect(rows.some((row) => row.prediction === 0 && row.probability[0] < 0.5)).toBe(true)
  expect(await refusal(tickets(0, 9, THREE), [...SHORT_FORM, '--threshold', 0.1])).toMatch(
    /threshold is for two classes/,
  )
})

test('backtest learns a class that turns up late, and counts it against the frozen model', async () => {
  const file = ticketsFile([...tickets(0, 400, THREE), ...tickets(400, 800, [...THREE, 'fraud'])])
  const { refitting, frozen } = await json(['backtest', file, ...SHORT_FORM])
  expect(refitting.accuracy).toBeGreaterThan(0.9)
  expect(frozen).toMatchObject({ rows: refitting.rows, correct: refitting.rows - 200, auc: null })
})

test('default names general when a language has no spaces', async () => {
  const { stderr } = await cli(['fit', caseFile('no-spaces-fit.csv'), '--out', join(scratch(), 'm.ssm')])
  expect(stderr).toContain('--preset general')
})

test('spark import takes two folders', async () => {
  const out = join(scratch(), 'm.ssm')
  await ok([
    'spark',
    'import',
    caseFile('spark-split/features'),
    caseFile('spark-split/classifier'),
    '--out',
    out,
  ])
  const [{ probability }] = jsonLines(await ok(['predict', out, caseFile('spark-rows.csv'), '--json']))
  const expected = JSON.parse(readFileSync(caseFile('spark-expected.json'), 'utf8'))['spark-split'][1]
  expect(probability[0]).toBeCloseTo(expected[0], 12)
})

describe.skipIf(lacksShared())('on real data', () => {
  test.each([
    ['banking77', 0.91],
    ['wisesight', 0.7],
  ])('general reaches its target on %s', async (name, least) => {
    const { out } = await fitted(shared(`data/other/${name}/train.csv`), [
      '--text',
      'text',
      '--label',
      'label',
    ])
    expect(
      (await json(['evaluate', out, shared(`data/other/${name}/test.csv`)])).accuracy,
    ).toBeGreaterThanOrEqual(least)
    expect(statSync(out).size).toBeLessThan(20e6)
  })

  test("default reaches its target on Chicago's three results", async () => {
    const config = fileURLToPath(new URL('../../../examples/chicago-three-results.yaml', import.meta.url))
    const { out } = await fitted(shared('data/chicago/inspections-2010-2021.csv'), ['--config', config])
    const { rows, accuracy } = await json(['evaluate', out, shared('data/chicago/inspections-2022.csv')])
    expect(rows).toBe(836)
    expect(accuracy).toBeGreaterThanOrEqual(0.935)
  })
})
