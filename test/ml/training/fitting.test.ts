import { describe, expect, it } from 'vitest'
import { LogisticRegression, LogisticRegressionModel, Pipeline } from '../../../index.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { evaluate } from '../../../ml/quality/metrics.ts'
import { createStage } from '../../../ml/stages/catalog.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { logisticObjective } from '../../../ml/training/logistic/objective.ts'
import { foldRepeats } from '../../../ml/training/logistic/repeats.ts'
import { inspection } from '../../../schemas/records.ts'
import { lacksShared } from '../../support/needs.ts'
import {
  chicago,
  judge,
  largestGap,
  probabilities,
  recipeOf,
  rowsOf,
  synthetic,
  train,
  tutorial,
} from '../support.ts'

const dense = (...values) => ({ size: values.length, indices: values.map((_, i) => i), values })
const withRegression = (recipe, params) => ({
  ...recipe,
  stages: recipe.stages.with(-1, { ...recipe.stages.at(-1), ...params }),
})

describe('logistic regression', () => {
  it.each([
    ['spark2', 0.001, [0.15964077387874118, 0.8378325685476612, 0.9821575333444208]],
    ['spark2', 0.01, [0.540643354485232, 0.9334382627383527, 0.9768636139518375]],
    ['spark', 0.001, [0.6292098489668487, 0.984770006762304, 0.9955732114398529]],
  ])(
    "gives the numbers of Spark's four-row example with solver %s and regParam %f",
    (solver, regParam, expected) => {
      const records = (texts) =>
        texts.map((violations, i) => inspection({ id: `${i}`, violations, results: i % 2 ? 'Fail' : 'Pass' }))
      const training = records(['a b c d e spark', 'b d', 'spark f g h', 'hadoop mapreduce'])
      const model = train(tutorial({}, { solver, regParam }), training)
      const actual = probabilities(model, records(['spark i j k', 'l m n', 'apache hadoop']))
      expect(largestGap(actual, expected)).toBeLessThan(1e-11)
    },
  )

  it('folds the repeats of a row into one index, after its lead', () => {
    const { offsets, indices, lead, columnOf, timesOf } = foldRepeats({
      columns: 3,
      offsets: Uint32Array.of(0, 5, 5, 9),
      indices: Uint32Array.of(0, 1, 2, 1, 1, 0, 2, 2, 1),
      lead: { ends: Uint32Array.of(1, 5, 6), values: Float64Array.of(1, 1, 1) },
    })
    const entries = Array.from(indices.subarray(0, 6), (index) => `${timesOf[index]}x${columnOf[index]}`)
    expect(entries).toEqual(['1x0', '3x1', '1x2', '1x0', '2x2', '1x1'])
    expect([[...offsets], [...lead.ends]]).toEqual([
      [0, 3, 3, 6],
      [1, 3, 4],
    ])
  })

  it('gives a count of a column the same index in every row, however high it is', () => {
    const counts = [1, 2, 7, 8, 9, 300, 300, 9, 8, 7, 2, 1]
    const offsets = new Uint32Array(counts.length + 1)
    for (const [row, count] of counts.entries()) offsets[row + 1] = offsets[row] + count
    const folded = foldRepeats({ columns: 2, offsets, indices: new Uint32Array(offsets.at(-1)).fill(1) })
    expect([...folded.indices.subarray(0, counts.length)]).toEqual([1, 2, 3, 4, 5, 6, 6, 5, 4, 3, 2, 1])
    expect([...folded.timesOf]).toEqual([1, 1, 2, 7, 8, 9, 300])
    expect([...folded.columnOf]).toEqual([0, 1, 1, 1, 1, 1, 1])
  })

  it.each([
    ['values', { values: Float64Array.of(1, -2, 0.5, 3, 1), indices: Uint32Array.of(0, 1, 0, 0, 1) }],
    ['counts', {}],
    [
      'counts with a scaled lead',
      { lead: { ends: Uint32Array.of(1, 3, 3), values: Float64Array.of(0.3, 0.7, 1) } },
    ],
  ])('has a gradient that matches finite differences, on %s', (_, entries) => {
    const objective = logisticObjective({
      matrix: foldRepeats({
        columns: 2,
        offsets: Uint32Array.of(0, 2, 3, 5),
        indices: Uint32Array.of(0, 1, 0, 1, 1),
        ...entries,
      }),
      labels: Uint8Array.of(1, 0, 1),
      weights: Float64Array.of(1, 2, 0.5),
      units: Float64Array.of(2, 0.5, 3),
      centres: Float64Array.of(0.4, -1),
      l2: Float64Array.of(0.1, 0.3, 0),
    })
    const x = Float64Array.of(0.3, -0.8, 0.2)
    const gradient = new Float64Array(3)
    objective(x, gradient)
    const at = (i, shift) => objective(x.with(i, x[i] + shift), new Float64Array(3))
    expect(
      largestGap(
        [...gradient],
        [0, 1, 2].map((i) => (at(i, 1e-6) - at(i, -1e-6)) / 2e-6),
      ),
    ).toBeLessThan(1e-8)
  })

  it.each(['spark', 'converge'])(
    'reaches the optimum for a nearly constant feature with solver %s',
    (solver) => {
      // A quarter of the rows at the lower value are class 1, and three quarters at the higher.
      const [low, step] = [2 ** 20, 2 ** -7]
      const rows = [0, 0, 0, 1, 0, 1, 1, 1].map((label, i) => ({
        label,
        features: dense(i < 4 ? low : low + step, 0.1),
      }))
      const model = new LogisticRegression({ solver }).fit(rows)
      expect(model.coefficients[0] * step).toBeCloseTo(2 * Math.log(3), 4)
      expect(model.coefficients[1]).toBe(0)
      expect(model.compute(rows[0]).probability[1]).toBeCloseTo(0.25, 4)
    },
  )

  it('compares the threshold with the probability, strictly', () => {
    const predict = (params, intercept) =>
      new LogisticRegressionModel(params, {
        coefficients: Float64Array.of(0),
        intercept,
        objectiveHistory: [],
      }).compute({
        features: dense(1),
      }).prediction
    expect([predict({}, 0.2), predict({}, 0), predict({ threshold: 0.6 }, 0.2)]).toEqual([1, 0, 0])
    expect([predict({ thresholds: [0.4, 0.6] }, 0.2), predict({ thresholds: [0.6, 0.4] }, -0.2)]).toEqual([
      0, 1,
    ])
    expect([predict({ threshold: 0 }, -50), predict({ threshold: 1 }, 50)]).toEqual([1, 0])
  })

  it.each([
    ...[1.5, -1, 1000, '1'].map((label) => [[{ label, features: dense(1) }], /a whole number from 0 to 999/]),
    [[{ label: 1, features: dense(Number.NaN) }], /finite numbers/],
    [[{ label: 1, features: dense(1), weight: -1 }], /a weight of 0 or more/],
    [
      [dense(1), dense(1, 2)].map((features) => ({ label: 1, features, weight: 1 })),
      /row 2 has 2 features, not 1/,
    ],
    [[], /no rows/],
  ])('refuses rows that it cannot learn from (%#)', (rows, message) => {
    expect(() => new LogisticRegression({ weightCol: 'weight' }).fit(rows)).toThrow(message)
  })

  it.each([0, 0.5])(
    "converges to the optimum of Spark's objective, with elasticNetParam %f",
    (elasticNetParam) => {
      const [ours, sparks] = ['converge', 'spark'].map((solver) =>
        train(tutorial({}, { solver, elasticNetParam, regParam: 0.1, maxIter: 1000, tol: 1e-12 }), synthetic),
      )
      expect(largestGap(probabilities(ours, synthetic), probabilities(sparks, synthetic))).toBeLessThan(1e-4)
    },
  )
})

describe('Learner', () => {
  const converged = withRegression(presetRecipe('default'), { tol: 1e-10 })

  it.each(['spark', 'spark2', 'default'])('fits %s as Pipeline.fit does', (name) => {
    const recipe = name === 'default' ? converged : presetRecipe(name)
    const rows = rowsOf(synthetic)
    const scored = new Pipeline(recipe.stages.map(createStage)).fit(rows).transform(rows)
    const expected = scored.map((row) => row.probability[0])
    expect(largestGap(probabilities(train(recipe, synthetic), synthetic), expected)).toBeLessThan(1e-6)
  })

  it('reaches the same optimum sooner from a warm start', () => {
    const cold = train(converged, synthetic)
    const warm = train(converged, synthetic, { warmStart: train(converged, synthetic.slice(0, -5)) })
    expect(largestGap(probabilities(warm, synthetic), probabilities(cold, synthetic))).toBeLessThan(1e-4)
    const [first, last] = [cold.classifier.objectiveHistory[0], cold.classifier.objectiveHistory.at(-1)]
    expect(warm.classifier.objectiveHistory[0] - last).toBeLessThan((first - last) / 10)
  })

  it("ignores a warm start for Spark's solver, or from other features", () => {
    const warmStart = train(presetRecipe('spark'), synthetic.slice(50))
    for (const recipe of [presetRecipe('spark'), presetRecipe('default')]) {
      const [warm, cold] = [{ warmStart }, {}].map((options) => train(recipe, synthetic, options))
      expect(probabilities(warm, synthetic)).toEqual(probabilities(cold, synthetic))
    }
  })

  it.each(['Pass', 'Fail'])('gives a model that is not finite when every row is %s', (results) => {
    const model = train(
      presetRecipe('default'),
      synthetic.map((record) => ({ ...record, results })),
    )
    expect(model.finite).toBe(false)
    expect(model.score(synthetic[0]).probability).toEqual(results === 'Pass' ? [0, 1] : [1, 0])
  })

  const [words, counts, regression] = presetRecipe('spark').stages
  const normalizer = { type: 'Normalizer', inputCol: 'features', outputCol: 'unit' }
  it.each([
    [[words, counts], /last stage must be a LogisticRegression/],
    [[{ ...words, inputCol: 'results' }, counts, regression], /"results" holds the label/],
    [[words, { ...counts, inputCol: 'wrods' }, regression], /HashingTF_2 needs tokens in "wrods"/],
    [
      [words, counts, { type: 'IDF', inputCol: 'features', outputCol: 'idf' }, regression],
      /IDF_3 .* not used/,
    ],
    [[words, counts, normalizer, { ...regression, featuresCol: 'unit' }], /Normalizer_3.*binary/],
    [[words, { ...counts, numFeatures: 2 ** 30 }, regression], /a model can hold 67108864/],
    [[words, { type: 'constructor' }, regression], /no stage of type "constructor"/],
  ])('refuses stages that make no sense, and says why (%#)', (stages, message) => {
    expect(() => new Learner(recipeOf(stages))).toThrow(message)
  })
})

describe.skipIf(lacksShared())('the default preset on real inspections', () => {
  it('meets its targets on a later year', () => {
    const quality = evaluate(judge(train(presetRecipe('default'), chicago('2010-2021')), chicago('2022')))
    expect(quality.rows).toBe(836)
    expect(quality.accuracy).toBeGreaterThanOrEqual(0.92)
    expect(quality.auc).toBeGreaterThanOrEqual(0.97)
    expect(quality.logLoss).toBeLessThanOrEqual(0.2)
  })

  it('beats the tutorial from a window of 200 records', () => {
    const records = chicago('2010-2021')
    const [ours, theirs] = ['default', 'spark'].map((name) =>
      evaluate(judge(train(presetRecipe(name), records.slice(-1200, -1000)), records.slice(-1000))),
    )
    expect(ours.logLoss).toBeLessThan(theirs.logLoss)
    expect(ours.accuracy).toBeGreaterThan(ours.majorityAccuracy)
  })
})
