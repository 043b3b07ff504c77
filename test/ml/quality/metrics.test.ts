import fc from 'fast-check'
import { expect, it } from 'vitest'
import { calibration, evaluate, logLossOf, roc } from '../../../ml/quality/metrics.ts'

const row = (label, probability0) => ({ label, probability0, prediction: probability0 < 0.5 ? 1 : 0 })
const rows = [row(0, 0.9), row(0, 0.4), row(1, 0.6), row(1, 0.7), row(1, 0.1)]

it('takes class 0 as the positive one', () => {
  expect(evaluate(rows)).toEqual({
    rows: 5,
    correct: 2,
    accuracy: 0.4,
    majorityAccuracy: 0.6,
    auc: expect.closeTo(4 / 6, 12),
    logLoss: expect.closeTo(-Math.log(0.9 * 0.4 * 0.4 * 0.3 * 0.9) / 5, 12),
    brier: expect.closeTo((0.01 + 0.36 + 0.36 + 0.49 + 0.01) / 5, 12),
    precision: 1 / 3,
    recall: 1 / 2,
    confusion: { truePositive: 1, falsePositive: 2, trueNegative: 1, falseNegative: 1 },
  })
})

it('has an AUC that is the share of pairs in the right order, with ties as halves', () => {
  const tenths = fc.array(
    fc.nat(10).map((n) => n / 10),
    { minLength: 1 },
  )
  const property = fc.property(tenths, tenths, (fails, passes) => {
    const wins = fails.flatMap((fail) => passes.map((pass) => (Math.sign(fail - pass) + 1) / 2))
    const { auc } = evaluate([...fails.map((p) => row(0, p)), ...passes.map((p) => row(1, p))])
    expect(auc).toBeCloseTo(wins.reduce((a, b) => a + b) / wins.length, 12)
  })
  fc.assert(property, { seed: 5 })
})

it('gives null, not a crash, for one class or no rows', () => {
  expect(evaluate([row(1, 0.2), row(1, 0.3)])).toMatchObject({
    accuracy: 1,
    auc: null,
    precision: null,
    recall: null,
  })
  expect(evaluate([])).toMatchObject({ rows: 0, accuracy: null, auc: null, logLoss: null, brier: null })
  expect(roc([row(0, 0.2)])).toEqual([])
})

it('keeps the loss of a certain mistake finite', () => {
  expect([logLossOf(0, 0), logLossOf(1, 1)]).toEqual([-Math.log(1e-15), -Math.log(1e-15)])
})

it('bins by probability, with 1 in the last bin and no empty bins', () => {
  expect(calibration([row(0, 1), row(1, 0.8), row(1, 0)], 4)).toEqual([
    { predicted: 0, observed: 0, rows: 1 },
    { predicted: 0.9, observed: 0.5, rows: 2 },
  ])
})
