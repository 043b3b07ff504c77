import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { parse } from 'yaml'
import { Pipeline, StopWordsRemover } from '../../../../index.ts'
import { customRecipe, parseStages, presetRecipe } from '../../../../ml/pipeline/recipe.ts'
import { createStage } from '../../../../ml/stages/catalog.ts'
import { importModel } from '../../../../processors/models/spark/import.ts'
import { parseDataset } from '../../../../schemas/dataset/description.ts'
import { inspection } from '../../../../schemas/records.ts'
import {
  chicago,
  fixture,
  largestGap,
  probabilities,
  readCsv,
  recipeOf,
  rowsOf,
  synthetic,
  THREE_RESULTS,
  train,
  tutorial,
} from '../../../ml/support.ts'
import { lacksShared, shared } from '../../../support/needs.ts'

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'))

/** `answers` are rows of Spark's, with its prediction and probability of class 0. */
function expectToMatch(model, records, answers, tolerance) {
  const expected = answers.map((row) => Number(row.probability0))
  expect(largestGap(probabilities(model, records), expected)).toBeLessThan(tolerance)
  expect(records.map((record) => model.score(record).prediction)).toEqual(
    answers.map((row) => Number(row.prediction)),
  )
}

describe('on the synthetic rows that Spark was run on', () => {
  const answers = readJson(fixture('spark-parity/answers.json'))
  const [earlier, test] = [synthetic.slice(0, answers.trainingRows), synthetic.slice(answers.trainingRows)]
  const asRows = ({ probability0, prediction }) =>
    prediction.map((value, i) => ({ prediction: value, probability0: probability0[i] }))

  it.each(answers.fits)(
    "the library takes Spark's steps for $name",
    ({ stages, objectiveHistory, probability0, prediction }) => {
      const weighted = rowsOf(earlier).map((row, i) => ({ ...row, weight: (i % 4) / 2 }))
      const model = new Pipeline(stages.map(createStage)).fit(weighted)
      const scored = model.transform(test)
      expect(largestGap(model.stages.at(-1).objectiveHistory, objectiveHistory)).toBeLessThan(1e-9)
      expect(
        largestGap(
          scored.map((row) => row.probability[0]),
          probability0,
        ),
      ).toBeLessThan(1e-9)
      expect(scored.map((row) => row.prediction)).toEqual(prediction)
    },
  )

  it.each(answers.fits.filter(({ stages }) => !stages.at(-1).weightCol))(
    'the learner matches Spark for $name',
    (answer) => {
      expectToMatch(train(recipeOf(answer.stages), earlier), test, asRows(answer), 1e-9)
    },
  )

  it.each(answers.tokenizers)(
    'the pattern $stage.pattern with gaps $stage.gaps splits as in Java',
    ({ stage, words }) => {
      expect(answers.texts.map((text) => createStage(stage).tokenize(text))).toEqual(words)
    },
  )

  it("the default stop words are Spark's", () => {
    expect(new StopWordsRemover({ inputCol: 'a', outputCol: 'b' }).params.stopWords.toSorted()).toEqual(
      answers.stopWords,
    )
  })

  it("an import takes its classes from the StringIndexer, in Spark's order", async () => {
    const model = await importModel(fixture('spark-parity/indexed'))
    expectToMatch(model, test, asRows(answers.indexed), 1e-12)
    expect(model.dataset.classes).toEqual(['Pass', 'Fail'])
    expect(['Fail', 'Pass w/ Conditions'].map((result) => model.dataset.labelOf(result))).toEqual([1, 0])
    expect([model.preset, model.fittedOn.size]).toEqual(['imported', 0])
  })
})

describe.skipIf(lacksShared())("against Spark's answers on real data", () => {
  const bigrams = recipeOf([
    { type: 'RegexTokenizer', inputCol: 'violations', outputCol: 'tokens', pattern: '\\W+' },
    { type: 'StopWordsRemover', inputCol: 'tokens', outputCol: 'kept' },
    { type: 'NGram', inputCol: 'kept', outputCol: 'words' },
    { type: 'HashingTF', inputCol: 'words', outputCol: 'counts', numFeatures: 16384 },
    { type: 'IDF', inputCol: 'counts', outputCol: 'features', minDocFreq: 2 },
    { type: 'LogisticRegression', maxIter: 10, regParam: 0.05 },
  ])
  const unstandardized = { maxIter: 15, standardization: false, threshold: 0.6 }

  it.each([
    ['tutorial', 1e-9, presetRecipe('spark')],
    ['converged', 1e-6, tutorial({}, { maxIter: 500, regParam: 0.1, tol: 1e-9 })],
    ['unstandardized', 1e-9, tutorial({ numFeatures: 5000, binary: true }, unstandardized)],
    ['elastic-net', 1e-9, tutorial({}, { maxIter: 20, elasticNetParam: 0.5 })],
    ['bigram-idf', 1e-9, bigrams],
  ])('%s imports to 1e-12, and our own fit is within %d', async (name, tolerance, recipe) => {
    const answers = readCsv(shared(`spark/${name}/predictions.csv`))
    const byId = new Map(chicago('2022').map((record) => [record.id, record]))
    const test = answers.map(({ id }) => byId.get(id))
    expectToMatch(await importModel(shared(`spark/${name}/model`)), test, answers, 1e-12)
    const model = train(recipe, chicago('2010-2021'))
    expectToMatch(model, test, answers, tolerance)
    const { objectiveHistory } = readJson(shared(`spark/${name}/fit.json`))
    expect(largestGap(model.classifier.objectiveHistory, objectiveHistory)).toBeLessThan(1e-9)
  })

  it('a model saved by Spark 2.4 hashes as Spark 2 did', async () => {
    const answers = readCsv(shared('spark/saved-by-2.4/predictions.csv'))
    const records = answers.map(({ id, text }) => inspection({ id, extra: { text } }))
    expectToMatch(await importModel(shared('spark/saved-by-2.4/model')), records, answers, 1e-12)
  })

  it('three-class imports to 1e-12, and our own fit is within 1e-9', async () => {
    const answers = readCsv(shared('spark/three-class/predictions.csv'))
    const byId = new Map(chicago('2022').map((record) => [record.id, record]))
    const theirs = answers.flatMap((row) => [0, 1, 2].map((label) => Number(row[`probability${label}`])))
    const gapOf = (model) =>
      largestGap(
        answers.flatMap(({ id }) => model.score(byId.get(id)).probability),
        theirs,
      )
    const imported = await importModel(shared('spark/three-class/model'))
    expect(gapOf(imported)).toBeLessThan(1e-12)
    expect(imported.dataset.classes).toEqual(THREE_RESULTS.classes)
    const model = train(recipeOf(tutorial({ numFeatures: 8192 }).stages, THREE_RESULTS), chicago('2010-2021'))
    expect(gapOf(model)).toBeLessThan(1e-9)
    const { objectiveHistory, intercepts } = readJson(shared('spark/three-class/fit.json'))
    expect(largestGap(model.classifier.objectiveHistory, objectiveHistory)).toBeLessThan(1e-9)
    expect(largestGap(model.classifier.interceptVector, intercepts)).toBeLessThan(1e-9)
  })

  it.each(['4', '2'])('examples/hvac.yaml gives the table of Spark %s', (version) => {
    const config = parse(readFileSync(new URL('../../../../examples/hvac.yaml', import.meta.url), 'utf8'))
    const dataset = parseDataset(config.dataset)
    const recipe =
      version === '2' ? presetRecipe('spark2', dataset) : customRecipe(parseStages(config.stages), dataset)
    const records = readCsv(shared('data/hvac/HVAC.csv')).map((extra, i) => inspection({ id: `${i}`, extra }))
    const model = train(recipe, records)
    const first = records.slice(0, 20).map((record) => model.dataset.prepare(record))
    expectToMatch(model, first, readCsv(shared(`spark/hvac-spark-${version}.csv`)), 1e-9)
  })
})
