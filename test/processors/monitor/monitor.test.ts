import { describe, expect, test } from 'vitest'
import { StreamscoreError } from '../../../base/errors.ts'
import { casesOf } from '../../../processors/monitor/judgement.ts'
import { assess, ROLLING } from '../../../processors/monitor/monitor.ts'
import { Health } from '../../../processors/runtime/health.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'

const labelOf = (results) => Dataset.chicago.labelOf(results)
const prediction = (id, p0, more = {}) => ({
  id,
  results: null,
  prediction: p0 < 0.5 ? 1 : 0,
  probability: [p0, 1 - p0],
  modelVersion: 1,
  inSample: false,
  unseenShare: 0,
  scoredAt: 0,
  partition: 0,
  offset: 0,
  ...more,
})
const assessed = (predictions, outcomes = {}) =>
  assess(casesOf(predictions, new Map(Object.entries(outcomes)), labelOf))

describe('live quality', () => {
  test('judges a late label against the first prediction, not a later one', () => {
    const { rolling, byVersion } = assessed(
      [prediction('a', 0.1), prediction('a', 0.9, { modelVersion: 2 })],
      { a: 'Fail' },
    )
    expect(rolling).toMatchObject({ rows: 1, correct: 0, confusion: { falseNegative: 1 } })
    expect(rolling.logLoss).toBeCloseTo(-Math.log(0.1), 12)
    expect(byVersion.map(({ version }) => version)).toEqual([1])
  })

  test('never counts an in-sample prediction', () => {
    expect(assessed([prediction('a', 0.9, { inSample: true, results: 'Fail' })]).rolling.rows).toBe(0)
  })

  test('lets an outcome correct or withdraw a result', () => {
    const both = ['a', 'b'].map((id) => prediction(id, 0.9, { results: 'Pass' }))
    expect(assessed(both, { a: 'Fail', b: null }).rolling).toMatchObject({ rows: 1, correct: 1 })
  })

  test('has no AUC for one class, and forgets what has left the rolling window', () => {
    const stream = Array.from({ length: ROLLING + 5 }, (_, i) =>
      prediction(`${i}`, 0.2, { results: i < 5 ? 'Fail' : 'Pass' }),
    )
    expect(assessed(stream).rolling).toMatchObject({ rows: ROLLING, accuracy: 1, auc: null })
  })

  test.each([
    ['scores', { prediction: 0, probability: [0.95, 0.05], results: null }],
    ['unseenTokens', { unseenShare: 0.3 }],
    ['loss', { results: 'Fail' }],
  ])('notices drift in %s alone', (signal, change) => {
    const stream = Array.from({ length: 1000 }, (_, i) =>
      prediction(`${i}`, 0.05, { results: 'Pass', ...(i >= 700 && change) }),
    )
    const { drift } = assessed(stream)
    expect(Object.keys(drift).filter((name) => drift[name].firing)).toEqual([signal])
  })
})

test('a role is unready in trouble, fails liveness after a stall, and recovers', () => {
  let now = 0
  const said = []
  const health = new Health(
    { warn: (line) => said.push(line), info: (line) => said.push(line) },
    60_000,
    () => now,
  )
  const probes = () => [health.ready().ok, health.live().ok]
  expect(probes()).toEqual([false, true])
  health.progressed()
  expect(probes()).toEqual([true, true])
  for (now of [1000, 3000, 4000]) health.failed(new StreamscoreError('unavailable', 'Gone.'))
  expect(probes()).toEqual([false, true])
  now = 61_000
  expect(probes()).toEqual([false, false])
  health.progressed()
  expect(probes()).toEqual([true, true])
  expect(said).toEqual(['Gone. Retrying.', 'Recovered.'])
  expect(() => health.failed(new StreamscoreError('denied', 'No.'))).toThrow('No.')
})

describe('with many classes', () => {
  const CLASSES = 77
  /** Equally sure of every prediction, so that only the mix of classes can move. */
  const driftWith = (classOf) => {
    const cases = Array.from({ length: 2300 }, (_, i) => {
      const prediction = classOf(i, Math.floor(Math.abs(Math.sin(i + 1) * 1e6)) % CLASSES)
      const probability = Array(CLASSES)
        .fill(0.2 / (CLASSES - 1))
        .with(prediction, 0.8)
      return { first: { prediction, probability, unseenShare: 0, modelVersion: 1 }, label: prediction }
    })
    return assess(cases, CLASSES).drift.scores
  }

  test('chance alone does not look like drift', () => {
    expect(driftWith((_, drawn) => drawn).firing).toBe(false)
    expect(driftWith((_, drawn) => drawn % 35).firing).toBe(false)
  })

  test('half of the classes falling silent does', () => {
    expect(driftWith((i, drawn) => (i >= 2000 ? drawn % 38 : drawn)).firing).toBe(true)
  })

  test('a surge of one class does', () => {
    expect(driftWith((i, drawn) => (i >= 2000 && i % 4 === 0 ? 50 : drawn)).firing).toBe(true)
  })
})
