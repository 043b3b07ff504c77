import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { Pipeline } from '../../../../index.ts'
import { decodeModel, encodeModel } from '../../../../ml/model/model-format.ts'
import { createStage } from '../../../../ml/stages/catalog.ts'
import { importModel } from '../../../../processors/models/spark/import.ts'
import { Dataset } from '../../../../schemas/dataset/dataset.ts'
import { inspection } from '../../../../schemas/records.ts'
import {
  fixture,
  largestGap,
  readCsv,
  recipeOf,
  rowsOf,
  synthetic,
  THREE_RESULTS,
  train,
} from '../../../ml/support.ts'
import { scratch } from '../../../support/scratch.ts'

const readJson = (path) => JSON.parse(readFileSync(fixture(path), 'utf8'))

function expectToMatch(scores, { probability, prediction }, tolerance) {
  expect(
    largestGap(
      scores.flatMap((score) => score.probability),
      probability.flat(),
    ),
  ).toBeLessThan(tolerance)
  expect(scores.map((score) => score.prediction)).toEqual(prediction)
}

describe('on three classes of the synthetic rows that Spark was run on', () => {
  const answers = readJson('spark-parity/three-classes.json')
  const [earlier, test] = [synthetic.slice(0, 200), synthetic.slice(200)]

  it.each(answers.fits)("the library takes Spark's steps for $name", (answer) => {
    const weighted = rowsOf(earlier, new Dataset(THREE_RESULTS)).map((row, i) => ({
      ...row,
      weight: (i % 4) / 2,
    }))
    const model = new Pipeline(answer.stages.map(createStage)).fit(weighted)
    expect(largestGap(model.stages.at(-1).objectiveHistory, answer.objectiveHistory)).toBeLessThan(1e-9)
    expectToMatch(model.transform(test), answer, 1e-9)
  })

  it.each(answers.fits.filter(({ stages }) => !stages.at(-1).weightCol))(
    'the learner matches Spark for $name',
    (answer) => {
      const model = train(recipeOf(answer.stages, THREE_RESULTS), earlier)
      expectToMatch(
        test.map((record) => model.score(record)),
        answer,
        1e-9,
      )
    },
  )

  it.each([
    ['counted', ['Fail', 'Pass', 'Pass w/ Conditions']],
    ['sparse', ['0', '1', '2']],
  ])('the saved model "%s" imports to 1e-12, with its classes', async (name, classes) => {
    const model = await importModel(fixture(`spark-parity/${name}`))
    expectToMatch(
      test.map((record) => model.score(record)),
      answers[name],
      1e-12,
    )
    expect(model.dataset.classes.toSorted()).toEqual(classes)
    expect(model.dataset.classes.map((each) => model.dataset.labelOf(each))).toEqual([0, 1, 2])
  })
})

describe('a model as people save it', () => {
  const expected = readJson('cases/spark-expected.json')
  const records = readCsv(fixture('cases/spark-rows.csv')).slice(0, 3).map(inspection)
  const saved = (name) => fixture(`cases/spark-${name}`)

  async function expectSparksScores(name, folders) {
    const model = decodeModel(encodeModel(await importModel(folders)), name)
    const theirs = records.flatMap(({ id }) => expected[`spark-${name}`][id])
    expect(
      largestGap(
        records.flatMap((record) => model.score(record).probability),
        theirs,
      ),
    ).toBeLessThan(1e-12)
    return model
  }

  it.each(['countvectorizer', 'two-class-multinomial', 'nested', 'naivebayes'])(
    'imports with %s',
    async (name) => {
      expect((await expectSparksScores(name, saved(name))).dataset.classes).toEqual(['Fail', 'Pass'])
    },
  )

  it('keeps the class that an indexer adds for invalid labels, with or without a data set', async () => {
    const { dataset } = await expectSparksScores('keep-invalid', saved('keep-invalid'))
    expect(dataset.classes).toEqual(['Pass', 'Fail', '__unknown'])
    const given = await importModel(saved('keep-invalid'), {
      dataset: new Dataset({ classes: ['Pass', 'Fail'], label: { column: 'results' } }),
    })
    expect(given.dataset.classes).toEqual(dataset.classes)
  })

  it('imports from two folders in either order, and says which is missing', async () => {
    const [features, classifier] = [saved('split/features'), saved('split/classifier')]
    await expectSparksScores('split', [features, classifier])
    await expectSparksScores('split', [classifier, features])
    await expect(importModel(features)).rejects.toThrow(/no classifier in .*give both folders/)
    await expect(importModel(classifier)).rejects.toThrow(/reads "features", but .*give both folders/)
  })

  it.each(['sparkml', 'bestModel'])('is found in the folder %s', async (inner) => {
    const folder = scratch()
    cpSync(saved('nested'), join(folder, inner), { recursive: true })
    mkdirSync(join(folder, 'metadata'))
    if (inner === 'sparkml')
      writeFileSync(join(folder, 'MLmodel'), 'flavors:\n  spark:\n    model_data: sparkml\n')
    await expectSparksScores('nested', folder)
  })

  it('is refused with advice when MLflow saved no Spark model', async () => {
    const folder = scratch()
    writeFileSync(join(folder, 'MLmodel'), 'flavors:\n  sklearn: {}\n')
    await expect(importModel(folder)).rejects.toThrow(/is an MLflow model, but it has no sparkml folder/)
  })

  it('counts the words outside its vocabulary as unseen', async () => {
    const model = await importModel(saved('countvectorizer'))
    model.score(inspection({ id: '1', violations: 'mice zebra giraffe okapi' }))
    expect(model.lastUnseenShare).toBe(0.75)
  })
})
