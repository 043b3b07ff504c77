import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { commonestConfusions } from '../../../ml/quality/by-class.ts'
import { calibration, judge, logLoss, measure, roc } from '../../../ml/quality/measures.ts'
import { evaluate } from '../../../ml/quality/metrics.ts'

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
  expect([logLoss(0, [0, 1]), logLoss(1, [1, 0])]).toEqual([-Math.log(1e-15), -Math.log(1e-15)])
})

it('bins by probability, with 1 in the last bin and no empty bins', () => {
  expect(calibration([row(0, 1), row(1, 0.8), row(1, 0)], 4)).toEqual([
    { predicted: 0, observed: 0, rows: 1 },
    { predicted: 0.9, observed: 0.5, rows: 2 },
  ])
})

describe('of more than two classes', () => {
  const scored = [
    { label: 0, prediction: 0, probability: [0.7, 0.1, 0.1, 0.1] },
    { label: 0, prediction: 1, probability: [0.3, 0.5, 0.1, 0.1] },
    { label: 1, prediction: 1, probability: [0.1, 0.9, 0, 0] },
    { label: 2, prediction: 1, probability: [0, 0.6, 0.4, 0] },
    { label: 2, prediction: 1, probability: [0, 0.8, 0.2, 0] },
  ]
  const judged = scored.map((each) => judge(each.label, each))

  it('leaves a class that is neither recorded nor predicted out of the macro F1', () => {
    expect(evaluate(scored)).toMatchObject({
      accuracy: 0.4,
      majorityAccuracy: 0.4,
      macroF1: expect.closeTo((2 / 3 + 2 / 5 + 0) / 3, 12),
      logLoss: expect.closeTo(-Math.log(0.7 * 0.3 * 0.9 * 0.4 * 0.2) / 5, 12),
      brier: expect.closeTo((0.12 + 0.76 + 0.02 + 0.72 + 1.28) / 5, 12),
      auc: null,
      confusion: null,
      confusionMatrix: [
        [1, 1, 0, 0],
        [0, 1, 0, 0],
        [0, 2, 0, 0],
        [0, 0, 0, 0],
      ],
      byClass: [
        { precision: 1, recall: 0.5 },
        { precision: 0.25, recall: 1 },
        { precision: null, recall: 0 },
        { f1: null },
      ],
    })
  })

  it('lists the commonest confusions first', () => {
    expect(commonestConfusions(scored, 5)).toEqual([
      { recorded: 2, predicted: 1, rows: 2 },
      { recorded: 0, predicted: 1, rows: 1 },
    ])
  })

  it('calibrates the probability of the predicted class', () => {
    expect(calibration(judged, 4, 4)).toEqual([
      { predicted: expect.closeTo(0.6), observed: 1 / 3, rows: 3 },
      { predicted: expect.closeTo(0.85), observed: 0.5, rows: 2 },
    ])
  })

  it('counts a label that the model does not know as an error', () => {
    const sure = { prediction: 0, probability: [1, 0] }
    expect(measure([judge(0, sure), judge(2, sure)], 2)).toMatchObject({
      rows: 2,
      correct: 1,
      precision: 0.5,
      brier: 0.5,
    })
  })
})
