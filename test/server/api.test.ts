import { describe, expect, test } from 'vitest'
import { StreamscoreError } from '../../dist/base/errors.js'
import { changeModels, publishModel } from '../../dist/processors/models/model-changes.js'
import { createEncoders } from '../../dist/schemas/codec/encoders.js'
import { inspection } from '../../dist/schemas/records.js'
import * as responses from '../../dist/server/api/responses.js'
import * as reviewResponses from '../../server/api/review-responses.ts'
import { many, modelOf, openLog, serve, topics, WAIT } from './support.ts'

const TEXT = 'Rodent droppings in the store room. Citation issued.'

describe('scoring', () => {
  test("gives the model's own score, with reasons that add up, and stores nothing", async () => {
    const log = await openLog()
    const { status, body } = await (await serve(log)).post('/v1/score', {
      Violations: TEXT,
      'Facility Type': 'Bakery',
    })
    const { prediction, probability } = modelOf(1).score(
      inspection({ id: 'x', violations: TEXT, facilityType: 'Bakery' }),
    )
    expect(status).toBe(200)
    expect(body).toMatchObject({ prediction, probability, modelVersion: 1, classes: ['Fail', 'Pass'] })
    const { margin, intercept, contributions, columns } = body.explanation
    expect(contributions.reduce((sum, { value }) => sum + value, intercept)).toBeCloseTo(margin, 9)
    expect(columns.violations).toBe(TEXT)
    expect(await log.read(topics.inspections, 'inspection')).toEqual([])
  })

  test('answers 503 until there is a model', async () => {
    const log = await openLog({ model: false })
    const api = await serve(log)
    expect(await api.post('/v1/score', { violations: TEXT })).toMatchObject({
      status: 503,
      body: { error: { code: 'no-model' } },
    })
    await publishModel(log.store, modelOf(1))
    await expect.poll(async () => (await api.post('/v1/score', { violations: TEXT })).status, WAIT).toBe(200)
  })

  test('explains a report with the version that scored it, or the active one once that is pruned', async () => {
    const log = await openLog()
    const report = inspection({ id: 'a', violations: TEXT })
    await log.inspections([report])
    const { partition } = (await log.broker.ranges(topics.inspections)).find(({ end }) => end === 1)
    for (const seed of [1, 2]) await publishModel(log.store, modelOf(seed))
    await changeModels(log.store, (catalog) => ({
      catalog: { ...catalog, versions: catalog.versions.slice(1) },
    }))
    const api = await serve(log)
    const explained = (version) => api.json(`/v1/reports/${partition}/0?modelVersion=${version}`)
    const { probability } = modelOf(1).score(report)
    expect(responses.explainedReport.parse(await explained(2))).toMatchObject({
      report,
      score: { modelVersion: 2, probability },
    })
    expect((await explained(1)).score).toMatchObject({
      modelVersion: 3,
      probability: modelOf(2).score(report).probability,
    })
  })
})

describe('publishing', () => {
  test("takes one or many, under our names or the portal's, and has written them when it answers", async () => {
    const log = await openLog()
    const api = await serve(log)
    const portal = {
      'Inspection ID': 7,
      'DBA Name': 'Diner',
      'Inspection Date': '01/31/2022',
      ward: { n: 4 },
    }
    expect(await api.post('/v1/inspections', portal)).toMatchObject({ status: 202, body: { published: 1 } })
    expect(await log.read(topics.inspections, 'inspection')).toEqual([
      inspection({ id: '7', name: 'Diner', date: '2022-01-31', extra: { ward: '{"n":4}' } }),
    ])
    const outcomes = [
      { id: '7', results: 'Fail' },
      { id: '7', results: null },
    ]
    expect((await api.post('/v1/outcomes', outcomes)).body).toEqual({ published: 2 })
    expect(await log.read(topics.outcomes, 'outcome')).toEqual(outcomes)
  })

  test('answers 503 while the broker is silent, piles up no writes, and recovers', async () => {
    const log = await openLog()
    const append = log.broker.append.bind(log.broker)
    let recover = () => {}
    const outage = new Promise((resolve) => {
      recover = resolve
    })
    log.broker.append = (...args) => outage.then(() => append(...args))
    const api = await serve(log, { deadlineMs: 300 })
    const publish = (id) => api.post('/v1/outcomes', { id, results: 'Pass' })
    expect(await publish('late')).toMatchObject({
      status: 503,
      body: { error: { message: expect.stringMatching(/may still take effect/) } },
    })
    expect((await publish('refused')).body.error.message).toMatch(/Nothing was written/)
    recover()
    await expect.poll(async () => (await publish('after')).status, WAIT).toBe(202)
    expect(new Set((await log.read(topics.outcomes, 'outcome')).map(({ id }) => id))).toEqual(
      new Set(['late', 'after']),
    )
  })

  test('answers 503 while the registry is down, and still serves the rest', async () => {
    let down = true
    const encoders = async () => {
      if (down) throw new StreamscoreError('unavailable', 'The registry is down.')
      return createEncoders({ format: 'json' }, topics)
    }
    const api = await serve(await openLog(), {}, { createEncoders: encoders })
    expect(await api.post('/v1/inspections', { id: 1 })).toMatchObject({
      status: 503,
      headers: { 'retry-after': '5' },
    })
    expect((await api.get('/v1/stats')).status).toBe(200)
    down = false
    expect((await api.post('/v1/inspections', { id: 1 })).status).toBe(202)
  })
})

test('every refusal has one shape, names its cause, and writes nothing', async () => {
  const log = await openLog()
  const api = await serve(log)
  const deep = `{"id":"a","x":${'['.repeat(100_000)}${']'.repeat(100_000)}}`
  const refusals = [
    [() => api.post('/v1/inspections', [{ id: 'a' }, { name: 'b' }]), 400, /^body\.1: The record has no id/],
    [
      () => api.post('/v1/inspections', [{ id: 'a', violations: { a: 1 } }]),
      400,
      /^body\.0: "violations" must be text/,
    ],
    [() => api.post('/v1/inspections', '7'), 400, /expected a JSON object/],
    [() => api.post('/v1/inspections', '{"id":'), 400, /not valid JSON/],
    [() => api.post('/v1/inspections', ''), 400, /expected a JSON object/],
    [() => api.post('/v1/inspections', deep), 400, /64 levels/],
    [() => api.post('/v1/score', deep), 400, /64 levels/],
    [() => api.post('/v1/score', []), 400, /expected object/],
    [
      () => api.post('/v1/inspections', [{ id: 'a' }, { id: 'b', violations: 'x'.repeat(600_000) }]),
      413,
      /512 KiB/,
    ],
    [() => api.post('/v1/inspections', '', { 'content-length': 5 << 20 }), 413, /4 MiB/],
    [() => api.post('/v1/score', '', { 'content-length': 1 << 20 }), 413, /512 KiB/],
    [() => api.post('/v1/inspections', Array(10_001).fill({ id: 1 })), 413, /10,000/],
    [() => api.post('/v1/inspections', '{}', { 'content-type': 'text/plain' }), 415, /application\/json/],
    [() => api.post('/v1/outcomes', { id: 'a', reslts: 'Fail' }), 400, /no "results"/],
    [() => api.post('/v1/models/9/rollback'), 404, /version 9 does not exist/],
    [() => api.post('/v1/models/x/rollback'), 400, /^params\.version/],
    [() => api.get('/v1/predictions?limit=0'), 400, /^query\.limit/],
    [() => api.get('/v1/predictions?cursor=x'), 400, /^query\.cursor/],
    [() => api.get('/v1/predictions/stream?sample=x'), 400, /^query\.sample/],
    [() => api.get('/v1/review.csv?status=x'), 400, /^query\.status/],
    [() => api.get('/v1/reports/0/5'), 404, /no report at offset 5/],
    [() => api.get('/v1/reports/99/0'), 404, /partition 99/],
    [() => api.get('/v1/reports/%zz/0'), 400, /encoded/],
    [() => api.get(`/v1/reports/${'1'.repeat(5000)}/0`), [404, 414], /./],
    [() => api.get('/v2'), 404, /no such route/],
  ]
  for (const [send, status, message] of refusals) {
    const answer = await send()
    expect([status].flat(), String(send)).toContain(answer.status)
    expect(responses.failure.strict().parse(answer.body).error.message).toMatch(message)
  }
  expect(await log.read(topics.inspections, 'inspection')).toEqual([])
  expect(await log.read(topics.outcomes, 'outcome')).toEqual([])
})

test('models are listed newest first, rolled back and resumed', async () => {
  const log = await openLog()
  await publishModel(log.store, modelOf(2))
  const api = await serve(log)
  const page = await api.json('/v1/models?limit=1')
  expect(page).toMatchObject({ items: [{ version: 2, active: true }], active: 2 })
  expect(await api.json(`/v1/models?cursor=${page.next}`)).toMatchObject({
    items: [{ version: 1 }],
    next: null,
  })
  expect((await api.post('/v1/models/1/rollback')).body).toEqual({ active: 1, held: true })
  expect((await log.store.refresh()).catalog).toMatchObject({ active: 1, held: true })
  await expect.poll(async () => (await api.post('/v1/score')).body.modelVersion, WAIT).toBe(1)
  expect((await api.post('/v1/models/resume', '')).body).toEqual({ active: 1, held: false })
})

test('answers hold exactly what the OpenAPI document says', async () => {
  const log = await openLog()
  await log.predictions(many(0, 500))
  const api = await serve(log)
  const { paths } = await api.json('/openapi.json')
  for (const [path, schema] of [
    ['/v1/predictions', responses.predictionPage],
    ['/v1/review', reviewResponses.reviewPage],
    ['/v1/review-summary', reviewResponses.reviewSummary],
    ['/v1/stats', responses.stats],
    ['/v1/models', responses.modelPage],
  ]) {
    const answer = await api.json(path)
    // Parsing drops any field that the schema lacks.
    expect(schema.parse(answer)).toEqual(answer)
    const described = paths[path].get.responses[200].content['application/json'].schema
    expect(described.required.toSorted()).toEqual(Object.keys(answer).toSorted())
  }
  expect(paths['/v1/outcomes'].post.requestBody.content['application/json'].schema.anyOf).toHaveLength(2)
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method} ${path}`),
  )
  expect(routes.toSorted()).toEqual([
    'get /',
    'get /healthz',
    'get /metrics',
    'get /openapi.json',
    'get /readyz',
    'get /v1/dead-letters',
    'get /v1/me',
    'get /v1/models',
    'get /v1/predictions',
    'get /v1/predictions/stream',
    'get /v1/reports/{partition}/{offset}',
    'get /v1/review',
    'get /v1/review-summary',
    'get /v1/review-summary.csv',
    'get /v1/review.csv',
    'get /v1/review/{id}',
    'get /v1/stats',
    'post /v1/inspections',
    'post /v1/models/resume',
    'post /v1/models/{version}/rollback',
    'post /v1/outcomes',
    'post /v1/review/{id}',
    'post /v1/score',
  ])
})
