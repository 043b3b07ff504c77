import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { LogisticRegression, Pipeline } from '../../../index.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { createStage } from '../../../ml/stages/catalog.ts'
import { foldRepeats } from '../../../ml/training/logistic/repeats.ts'
import { omega, solveRow } from '../../../ml/training/multinomial/dual-step.ts'
import { softmaxObjective } from '../../../ml/training/multinomial/objective.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { largestGap, recipeOf, rowsOf, synthetic, THREE_RESULTS, train } from '../support.ts'

const scoresOf = (model) => synthetic.flatMap((record) => model.score(record).probability)

/** A preset on three results, with some of the regression's parameters changed. */
function recipeWith(regression, preset = 'default', dataset = THREE_RESULTS) {
  const { stages } = presetRecipe(preset, dataset)
  return recipeOf(stages.with(-1, { ...stages.at(-1), ...regression }), dataset)
}

const row = (label, indices, size = 4) => ({
  label,
  features: { size, indices, values: indices.map(() => 1) },
})

it('has the gradient that finite differences give', () => {
  const indices = Uint32Array.of(0, 1, 2, 2, 1, 0, 2, 2, 2)
  const lead = { ends: Uint32Array.of(2, 5, 6), values: Float64Array.of(0.7, 0.5, 1) }
  const objective = softmaxObjective({
    matrix: foldRepeats({ columns: 3, offsets: Uint32Array.of(0, 4, 5, 9), indices, lead }),
    labels: Uint8Array.of(0, 2, 1),
    classes: 3,
    weights: Float64Array.of(1, 2, 0.5),
    units: Float64Array.of(1, 2, 0.5, 3),
    centres: Float64Array.of(0.2, 0.1, 0.6),
    l2: Float64Array.of(0.1, 0.2, 0.3, 0),
  })
  const x = new Float64Array(12).map((_, i) => Math.sin(i + 1))
  const gradient = new Float64Array(12)
  objective(x, gradient)
  const at = (i, step) => objective(x.with(i, x[i] + step), new Float64Array(12))
  expect(
    largestGap(
      gradient,
      x.map((_, i) => (at(i, 1e-6) - at(i, -1e-6)) / 2e-6),
    ),
  ).toBeLessThan(1e-8)
})

describe('dual ascent', () => {
  it('inverts w + ln w', () => {
    const property = fc.property(fc.double({ min: -700, max: 1e9, noNaN: true }), (u) => {
      expect(Math.abs(omega(u) + Math.log(omega(u)) - u)).toBeLessThan(1e-8 * Math.max(1, u))
    })
    fc.assert(property, { seed: 3, numRuns: 1000, examples: [[-7.001], [-7], [1], [1.001], [3]] })
  })

  it('solves a row at any stiffness, from any guess', () => {
    const score = fc.integer({ min: -300, max: 300 }).map((n) => n / 10)
    const property = fc.property(
      fc.array(score, { minLength: 2 }),
      fc.integer({ min: -12, max: 6 }),
      score,
      (scores, power, guess) => {
        const stiffness = 10 ** power
        const targets = Float64Array.from(scores, (value, k) => value + (k === 0 ? stiffness : 0))
        const q = new Float64Array(targets.length)
        solveRow(targets, stiffness, guess, q)
        expect(q.reduce((a, b) => a + b)).toBeCloseTo(1, 9)
        const levels = [...q.keys()]
          .filter((k) => q[k] > 1e-200)
          .map((k) => targets[k] - Math.log(q[k]) - stiffness * q[k])
        expect(Math.max(...levels) - Math.min(...levels)).toBeLessThan(1e-4)
      },
    )
    fc.assert(property, { seed: 3, numRuns: 1000 })
  })

  it.each([{}, { fitIntercept: false }, { regParam: 0.5 }])(
    "reaches the optimum that Spark's steps reach, with %j",
    (params) => {
      const dual = train(recipeWith({ ...params, tol: 1e-11, maxIter: 5000 }), synthetic)
      const lbfgs = train(recipeWith({ ...params, solver: 'spark', tol: 1e-12, maxIter: 5000 }), synthetic)
      expect(largestGap(scoresOf(dual), scoresOf(lbfgs))).toBeLessThan(1e-4)
    },
  )

  it('stops within its tolerance of the least objective', () => {
    const [rough, exact] = [0.01, 1e-9].map(
      (tol) => train(recipeWith({ tol }, 'general'), synthetic).classifier.objectiveHistory,
    )
    expect(rough.length).toBeLessThan(20)
    expect(Math.abs(rough.at(-1) / exact.at(-1) - 1)).toBeLessThan(0.02)
  })

  it('gives the priors when the rows have no features', () => {
    const rows = [0, 0, 1, 2].map((label) => row(label, []))
    const model = new LogisticRegression({ solver: 'converge', standardization: false, regParam: 0.1 }).fit(
      rows,
    )
    expect(largestGap(model.compute(rows[0]).probability, [0.5, 0.25, 0.25])).toBeLessThan(1e-9)
  })
})

describe('a fit of many classes', () => {
  it.each(['default', 'general', 'spark'])(
    'is the same from the library and the learner, with %s',
    (preset) => {
      const recipe = recipeWith(preset === 'spark' ? {} : { tol: 1e-10, recency: 1 }, preset)
      const rows = rowsOf(synthetic, new Dataset(THREE_RESULTS))
      const scored = new Pipeline(recipe.stages.map(createStage)).fit(rows).transform(rows)
      expect(
        largestGap(
          scoresOf(train(recipe, synthetic)),
          scored.flatMap((each) => each.probability),
        ),
      ).toBeLessThan(1e-4)
    },
  )

  it.each(['default', 'general', 'spark'])('is not held up by a class with no rows, with %s', (preset) => {
    const dataset = { ...THREE_RESULTS, classes: THREE_RESULTS.classes.toSpliced(1, 0, 'Closed') }
    const model = train(presetRecipe(preset, dataset), synthetic)
    const predicted = new Set(synthetic.map((record) => model.score(record).prediction))
    expect([model.finite, [...predicted].sort()]).toEqual([true, [0, 2, 3]])
  })

  it('is not finite on one class, and predicts that class', () => {
    const model = train(
      presetRecipe('spark', THREE_RESULTS),
      synthetic.filter(({ results }) => results === 'Fail'),
    )
    expect([model.finite, model.score(synthetic[0]).probability]).toEqual([false, [0, 1, 0]])
  })

  it('keeps weights only for the features that occur, and with maxWeights only for the commonest', () => {
    const rows = [row(0, [0, 1, 7], 9), row(1, [0, 1, 3], 9), row(2, [0, 4], 9)]
    const featuresWith = (maxWeights) =>
      [...new LogisticRegression({ maxWeights }).fit(rows).weights.features].sort()
    expect([0, 15, 14, 5].map(featuresWith)).toEqual([[0, 1, 3, 4, 7], [0, 1, 3, 4, 7], [0, 1], [0]])
  })

  it.each([
    ['spark', 9000, '9,000 features, and the limit is 8,388,608'],
    ['converge', 70_000, '70,000 features, and the limit is 67,108,864'],
  ])('is refused beyond the limit of %s, before any step', (solver, size, message) => {
    const rows = [row(999, [...Array(size).keys()], size), row(0, [], size)]
    const regression = new LogisticRegression({ solver, standardization: false, regParam: 1 })
    expect(() => regression.fit(rows)).toThrow(`1,000 classes and ${message}`)
  })

  it.each([
    [{ threshold: 0.3 }, 'a threshold is for two classes, and there are 3'],
    [{ family: 'binomial' }, 'the binomial family is for two classes'],
    [{ thresholds: [1, 2] }, 'its thresholds are for 2 classes, and there are 3'],
  ])('refuses %j', (params, message) => {
    expect(() => new LogisticRegression(params).fit([0, 1, 2].map((label) => row(label, [label])))).toThrow(
      message,
    )
  })

  it('has a matrix of coefficients in place of a vector, as in Spark', () => {
    const model = new LogisticRegression({ regParam: 0.1 }).fit([0, 1, 2].map((label) => row(label, [label])))
    expect(model.coefficientMatrix.map((weights) => weights.indexOf(Math.max(...weights)))).toEqual([0, 1, 2])
    expect(() => model.coefficients).toThrow(/is multinomial: use its coefficientMatrix/)
  })

  it('explains the predicted class against the next likeliest', () => {
    const model = train(presetRecipe('default', THREE_RESULTS), synthetic)
    for (const record of synthetic.slice(0, 20)) {
      const { probability } = model.score(record)
      const [first, second] = [0, 1, 2].sort((a, b) => probability[b] - probability[a])
      const margin = expect.closeTo(Math.log(probability[first] / probability[second]), 9)
      expect(model.explain(record)).toMatchObject({ between: [second, first], margin })
    }
  })
})
