import { parse } from 'csv-parse/sync'
import { describe, expect, test } from 'vitest'
import * as responses from '../../dist/server/api/responses.js'
import { many, openLog, predicted, serve, topics } from './support.ts'

const ids = (page) => page.items.map(({ id }) => id)

describe('the review list', () => {
  test('has the out-of-sample disagreements, surest first', async () => {
    const log = await openLog()
    await log.predictions([
      predicted('agrees', 0.9, 'Fail'),
      predicted('unsure', 0.6, 'Pass w/ Conditions', { name: 'Corner Café' }),
      predicted('sure', 0.01, 'Fail'),
      predicted('fitted', 0.99, 'Pass', { inSample: true }),
      predicted('unlabelled', 0.99, 'No Entry'),
    ])
    const api = await serve(log)
    expect(ids(await api.json('/v1/review'))).toEqual(['sure', 'unsure'])
    expect(ids(await api.json('/v1/review?prediction=0'))).toEqual(['unsure'])
    expect(ids(await api.json('/v1/review?search=CAF%C3%89'))).toEqual(['unsure'])
    const first = await api.json('/v1/review?limit=1')
    expect(await api.json(`/v1/review?limit=1&cursor=${first.next}`)).toMatchObject({
      items: [{ id: 'unsure' }],
      next: null,
      total: 2,
    })
  })

  test.each([
    ['a late result is open', null, ['Pass'], { status: 'open', recorded: 'Pass', results: 'Pass' }],
    ['the same class confirms', 'Pass w/ Conditions', ['Pass'], { status: 'confirmed', label: 1 }],
    [
      'the other class corrects',
      'Pass',
      ['Fail'],
      { status: 'corrected', recorded: 'Pass', results: 'Fail' },
    ],
    ['a late result can be corrected', null, ['Pass', 'Fail'], { status: 'corrected', recorded: 'Pass' }],
    ['a correction can be undone', 'Pass', ['Fail', 'Pass'], { status: 'confirmed', results: 'Pass' }],
    ['a withdrawal corrects', 'Pass', [null], { status: 'corrected', label: null }],
    ['a correction can disagree', 'Fail', ['Pass'], { status: 'corrected', recorded: 'Fail', label: 1 }],
  ])('%s', async (_, own, outcomes, expected) => {
    const log = await openLog()
    await log.predictions([predicted('a', 0.9, own)])
    await log.outcomes(outcomes.map((results) => ({ id: 'a', results })))
    const api = await serve(log)
    expect((await api.json(`/v1/review?status=${expected.status}`)).items).toMatchObject([expected])
    expect((await api.json('/v1/stats')).review[expected.status]).toBe(1)
  })

  test('exports as CSV in which a formula stays text', async () => {
    const log = await openLog()
    await log.predictions([predicted('a', 0.75, 'Pass', { name: '=1+1, "Ltd"' })])
    const { body, headers } = await (await serve(log)).get('/v1/review.csv')
    expect(headers['content-type']).toBe('text/csv; charset=utf-8')
    expect(parse(body, { columns: true, bom: true })).toMatchObject([
      {
        id: 'a',
        name: `'=1+1, "Ltd"`,
        recorded: 'Pass',
        predicted: 'Fail',
        probability: '0.75',
        status: 'open',
      },
    ])
  })
})

describe('the view', () => {
  test('shows the same figures after a restart, having read only the history', async () => {
    const log = await openLog()
    const before = await serve(log, { history: 600 })
    await before.caughtUp()
    for (let first = 0; first < 3000; first += 250) {
      await log.predictions(many(first, 250))
      await log.outcomes(many(first, 80).map(({ id }) => ({ id, results: 'Fail' })))
      await before.caughtUp()
    }
    const after = await serve(log, { history: 600 })
    const [was, is] = await Promise.all([before.json('/v1/stats'), after.json('/v1/stats')])
    expect(was.totals).toMatchObject({ predictions: 3000, whole: true })
    expect(is.totals).toMatchObject({ predictions: 600, whole: false })
    expect(is.quality.rolling.rows).toBe(600)
    for (const part of ['quality', 'drift', 'review', 'inView']) expect(is[part]).toEqual(was[part])
    const review = await after.json('/v1/review?limit=1000')
    expect(review.total).toBeGreaterThan(100)
    expect(review).toEqual(await before.json('/v1/review?limit=1000'))
  })

  test('pages through predictions once each, newest first, while more arrive', async () => {
    const log = await openLog()
    await log.predictions(many(0, 100))
    const api = await serve(log)
    let page = await api.json('/v1/predictions?limit=30')
    const seen = ids(page)
    await log.predictions(many(100, 50))
    await api.caughtUp()
    while (page.next) {
      page = await api.json(`/v1/predictions?limit=30&cursor=${page.next}`)
      seen.push(...ids(page))
    }
    expect(seen).toEqual(
      many(0, 100)
        .map(({ id }) => id)
        .reverse(),
    )
    expect(ids(await api.json('/v1/predictions?disagreeing=true&limit=3'))).toEqual(['145', '140', '135'])
  })

  test('counts results, dead letters, lag and latency, and passes over what it cannot read', async () => {
    const log = await openLog()
    const scoredAt = Date.now() - 1000
    const timed = { scoredAt, producedAt: scoredAt - 200 }
    await log.predictions([
      predicted('a', 0.9, 'Fail', timed),
      predicted('b', 0.1, 'Fail', timed),
      predicted('c', 0.1, null),
    ])
    const letter = { topic: topics.inspections, partition: 1, offset: 7, code: 'bad-json', message: 'No.' }
    await log.deadLetters([{ ...letter, key: null, value: Buffer.from('{oops'), truncated: false }])
    for (const topic of [topics.predictions, topics.outcomes, topics.deadLetters, topics.inspections])
      await log.broker.append(topic, [{ key: null, value: Buffer.from('junk') }])
    const api = await serve(log)
    const { totals, lag, latencyMs, throughput } = await api.json('/v1/stats')
    expect(totals).toMatchObject({
      predictions: 3,
      byClass: [1, 2],
      byCode: [{ code: 'bad-json', count: 1 }],
    })
    expect(totals.byResult).toEqual([
      { results: 'Fail', byClass: [1, 1] },
      { results: null, byClass: [0, 1] },
    ])
    expect(lag).toBe(1)
    expect(Math.abs(latencyMs.p50 - 200)).toBeLessThanOrEqual(6)
    expect(throughput.counts[Math.floor((scoredAt - throughput.from) / 1000)]).toBe(2)
    const letters = await api.json('/v1/dead-letters')
    expect(responses.deadLetterPage.parse(letters).items).toMatchObject([{ ...letter, excerpt: '{oops' }])
  })

  test('holds a bounded amount of any record, and of kinds of result', async () => {
    const log = await openLog()
    await log.predictions(
      many(0, 100).map((each) => ({ ...each, results: each.id, name: 'n'.repeat(10_000) })),
    )
    const api = await serve(log)
    const { totals } = await api.json('/v1/stats')
    expect([totals.predictions, totals.byResult.length]).toEqual([100, 25])
    expect((await api.json('/v1/predictions')).items[0].name).toHaveLength(301)
  })
})
