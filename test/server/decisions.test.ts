import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { expect, onTestFinished, test } from 'vitest'
import { StreamscoreError } from '../../dist/base/errors.js'
import { readToEnd } from '../../dist/broker/read.js'
import { reviewDetail } from '../../server/api/review-responses.ts'
import { reports } from '../support/reports.ts'
import { lacksChromium, launch, visit } from './browser.ts'
import { openLog, predicted, serve, topics, WAIT } from './support.ts'

/** Three reports that read as Fail and are recorded as Pass, and one that agrees. */
async function desk(settings = {}) {
  const log = await openLog()
  await log.predictions([
    predicted('a/1', 0.9, 'Pass w/ Conditions', { date: '2024-01-05' }),
    predicted('b', 0.8, 'Pass', { date: '2024-01-20' }),
    predicted('c', 0.7, 'Pass', { date: '2024-02-01' }),
    predicted('d', 0.1, 'Pass', { date: '2024-02-02' }),
  ])
  return { log, api: await serve(log, settings) }
}

const pathOf = (id) => `/v1/review/${encodeURIComponent(id)}`
const decide = (api, id, decision, revision, rest = {}) =>
  api.post(pathOf(id), { decision, revision, reviewer: 'Reviewer A', ...rest })
const idsAt = async (api, query) => (await api.json(`/v1/review?${query}`)).items.map(({ id }) => id)

test('each decision is kept with its reviewer, and only a change of result is an outcome', async () => {
  const { log, api } = await desk()
  const steps = [
    ['unsure', 'unsure', 'Pass w/ Conditions'],
    ['correct', 'corrected', 'Fail'],
    ['reopen', 'open', 'Pass w/ Conditions'],
    ['confirm', 'confirmed', 'Pass w/ Conditions'],
  ]
  for (const [revision, [decision, status, results]] of steps.entries()) {
    const { body } = await decide(api, 'a/1', decision, revision, { note: `note ${revision}` })
    expect(body).toMatchObject({ status, results, revision: revision + 1, recorded: 'Pass w/ Conditions' })
    expect((await api.json(`/v1/review?status=${status}`)).items[0]).toMatchObject({ id: 'a/1', results })
  }
  const outcomes = await log.read(topics.outcomes, 'outcome')
  expect(outcomes.map(({ results }) => results)).toEqual(['Fail', 'Pass w/ Conditions'])

  // A server whose view no longer reaches the prediction.
  await log.predictions(Array.from({ length: 30 }, (_, i) => predicted(`later${i}`, 0.1, 'Pass')))
  const item = await (await serve(log, { history: 3 })).json(pathOf('a/1'))
  expect(reviewDetail.parse(item)).toEqual(item)
  expect(item.history).toMatchObject(
    steps.map(([decision], i) => ({
      decision,
      reviewer: 'Reviewer A',
      note: `note ${i}`,
      at: expect.any(Number),
    })),
  )
})

test('of decisions made at once on two replicas, one is taken and the rest get 409', async () => {
  const { log, api } = await desk()
  const replicas = [api, await serve(log)]
  const answers = await Promise.all(
    [0, 1, 2, 3].map((i) => decide(replicas[i % 2], 'b', 'correct', 0, { reviewer: `Reviewer ${i}` })),
  )
  const [won, ...lost] = answers.sort((a, b) => a.status - b.status)
  expect(answers.map(({ status }) => status)).toEqual([200, 409, 409, 409])
  for (const { body } of lost) expect(body.error.message).toContain(`${won.body.reviewer} corrected it`)
  expect(await log.read(topics.outcomes, 'outcome')).toHaveLength(1)
})

test('a commit that goes unanswered is not written twice', async () => {
  const { log, api } = await desk()
  const takeOver = log.broker.transactor.bind(log.broker)
  log.broker.transactor = async (id) => {
    const transactor = await takeOver(id)

    const commit = (writes) =>
      transactor.commit(writes).then(() => Promise.reject(new StreamscoreError('unavailable', 'No answer.')))
    return { ...transactor, commit }
  }
  expect((await decide(api, 'b', 'correct', 0)).body).toMatchObject({ status: 'corrected', revision: 1 })
  expect(await log.read(topics.outcomes, 'outcome')).toHaveLength(1)
})

test('a decision that makes no sense is refused, and nothing is written', async () => {
  const { log, api } = await desk()
  for (const [args, status, message] of [
    [['d', 'confirm', 0], 404, /"d" is on the review list/],
    [['b', 'confirm', 3], 409, /revision 0/],
    [['b', 'confirm', undefined], 400, /body\.revision/],
    [['b', 'reopen', 0], 400, /open already/],
    [['b', 'confirm', 0, { reviewer: ' ' }], 400, /body\.reviewer/],
    [['b', 'confirm', 0, { results: 'Fail' }], 400, /Send "correct"/],
    [['b', 'correct', 0, { results: 'Fial' }], 400, /none of the classes/],
    [['b', 'correct', 0, { results: 'pass' }], 400, /already recorded/],
    [['b', 'unsure', 0, { note: 'x'.repeat(2001) }], 400, /body\.note/],
  ]) {
    const answer = await decide(api, ...args)
    expect([answer.status, answer.body.error.message]).toEqual([status, expect.stringMatching(message)])
  }
  for await (const { records } of readToEnd(log.broker, topics.decisions)) expect(records).toEqual([])
})

test("a scorer's disagreement keeps its text and reasons once it is decided", async () => {
  const log = await openLog()
  const [report] = reports(0, 50).filter(({ violations }) => violations.includes(' | '))
  await log.inspections([report])
  const { partition } = (await log.broker.ranges(topics.inspections)).find(({ end }) => end > 0)
  await log.predictions([predicted(report.id, 0.9, 'Pass', { partition })])
  const { body } = await decide(await serve(log), report.id, 'confirm', 0)
  expect(body.explanation.columns.violations).toBe(report.violations)
  expect(body.explanation.parts[0].text).toContain(body.firstPart.slice(0, -1))
  expect(body.fields.risk).toBe(report.risk)
})

test('the list is filtered, summed up and exported with its notes as text', async () => {
  const { api } = await desk()
  await decide(api, 'b', 'correct', 0, { note: '=HYPERLINK("x")\nsecond line', reviewer: '@B' })
  expect(await idsAt(api, 'from=2024-01-20&to=2024-02-01')).toEqual(['b', 'c'])
  expect(await idsAt(api, 'reviewer=%40b')).toEqual(['b'])
  expect(await idsAt(api, 'field=month&value=2024-02')).toEqual(['c'])
  expect(await idsAt(api, 'status=open&after=a%2F1')).toEqual(['c'])
  expect((await api.json('/v1/review?status=open')).counts).toEqual({
    open: 2,
    unsure: 0,
    confirmed: 0,
    corrected: 1,
  })
  expect((await api.get('/v1/review-summary?by=colour')).body.error.message).toMatch(
    /No report has the field/,
  )

  const { groups, total } = await api.json('/v1/review-summary?by=month')
  expect(groups).toMatchObject([
    { value: '2024-01', labelled: 2, disagreements: 2, decisions: 1, corrected: 1 },
    { value: '2024-02', labelled: 2, disagreements: 1, rate: 0.5 },
  ])
  // Wilson's interval for 3 of 4.
  expect(total.interval).toEqual([expect.closeTo(0.3006, 4), expect.closeTo(0.9544, 4)])
  const csvAt = async (path) => parse((await api.get(path)).body, { columns: true, bom: true })
  expect((await csvAt('/v1/review-summary.csv'))[1]).toMatchObject({ month: '2024-02', rate: '0.5' })
  expect(await csvAt('/v1/review.csv?status=corrected')).toMatchObject([
    { id: 'b', decision: 'correct', reviewer: "'@B", note: `'=HYPERLINK("x")\nsecond line` },
  ])
})

test('findings and decisions of format 1 open, past a damaged record', async () => {
  const log = await openLog()
  const api = await serve(log)
  await api.caughtUp()
  const stored = JSON.parse(readFileSync(new URL('../fixtures/review-v1.json', import.meta.url), 'utf8'))
  for (const kind of ['findings', 'decisions']) {
    const values = ['{"format":1}', ...stored[kind].map((value) => JSON.stringify(value))]
    const records = values.map((value, i) => ({ key: Buffer.from(String(i)), value: Buffer.from(value) }))
    await log.broker.append(topics[kind], records)
  }
  await expect
    .poll(async () => (await api.json('/v1/review')).counts, WAIT)
    .toMatchObject({ open: 1, corrected: 1 })
  const item = await api.json(pathOf(stored.decisions[0].id))
  expect(item).toMatchObject({ note: 'A slip.', history: [{ decision: 'correct', reviewer: 'Reviewer A' }] })
  expect(item.explanation.columns.violations).toContain(item.explanation.parts[0].text)
  expect((await api.json('/v1/review-summary?by=Inspector')).total.labelled).toBe(3)
})

test.skipIf(lacksChromium())(
  "the summary marks the rate of a small group that is off the chart's scale",
  async () => {
    const log = await openLog()
    const agreeing = Array.from({ length: 100 }, (_, i) =>
      predicted(`a${i}`, 0.1, 'Pass', { date: '2024-01-05' }),
    )
    await log.predictions([...agreeing, predicted('b', 0.9, 'Pass', { date: '2024-02-01' })])
    const api = await serve(log)
    const browser = await launch()
    onTestFinished(() => browser.close())
    const page = await visit(browser, `${api.url}/#summary`)
    const marks = (month, kind) => page.getByRole('row', { name: month }).locator(kind).count()
    await expect.poll(() => marks('2024-02', '.beyond path'), WAIT).toBe(1)
    expect([await marks('2024-01', 'circle'), await marks('2024-01', '.beyond')]).toEqual([1, 0])
  },
)
