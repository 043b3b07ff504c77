import { execFile } from 'node:child_process'
import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { describe, expect, it } from 'vitest'
import { presetRecipe } from '../../../../ml/pipeline/recipe.ts'
import { exportModel } from '../../../../processors/models/spark/export.ts'
import { importModel } from '../../../../processors/models/spark/import.ts'
import { Dataset } from '../../../../schemas/dataset/dataset.ts'
import { findPython, PYTHON_ADVICE } from '../../../../tools/rig/python.ts'
import {
  fixture,
  largestGap,
  recipeOf,
  synthetic,
  THREE_RESULTS,
  train,
  tutorial,
} from '../../../ml/support.ts'
import { lacks } from '../../../support/needs.ts'
import { scratch } from '../../../support/scratch.ts'

const BACKWARDS = {
  classes: ['Good', 'Bad'],
  label: { column: 'results', values: { Good: ['Pass'], Bad: ['Fail'] } },
}
const RECIPES = {
  spark: presetRecipe('spark'),
  spark2: presetRecipe('spark2'),
  default: presetRecipe('default'),
  'three classes, spark': presetRecipe('spark', THREE_RESULTS),
  'three classes, default': presetRecipe('default', THREE_RESULTS),
  'a threshold and classes of its own': {
    ...tutorial({ binary: true }, { threshold: 0.9, regParam: 1 }),
    dataset: BACKWARDS,
  },
  'every text stage and thresholds': recipeOf([
    { type: 'RegexTokenizer', inputCol: 'violations', outputCol: 'tokens', pattern: '\\w+', gaps: false },
    { type: 'StopWordsRemover', inputCol: 'tokens', outputCol: 'kept' },
    { type: 'NGram', inputCol: 'kept', outputCol: 'words' },
    { type: 'HashingTF', inputCol: 'words', outputCol: 'counts', numFeatures: 1000 },
    { type: 'IDF', inputCol: 'counts', outputCol: 'features', minDocFreq: 2 },
    { type: 'LogisticRegression', maxIter: 10, regParam: 0.05, thresholds: [1, 9] },
  ]),
}
const models = Object.entries(RECIPES).map(([name, recipe]) => [name, train(recipe, synthetic.slice(0, 200))])
models.push(['a vocabulary and naive Bayes', await importModel(fixture('spark-parity/counted'))])
const test = [
  ...synthetic.slice(200),
  { ...synthetic[0], violations: 'CAFÉ  ΟΔΟΣ 🚀 citation\u00a0issued ', risk: '' },
]

async function exported(model) {
  const folder = join(scratch(), 'model')
  await exportModel(model, folder)
  return folder
}

describe('an exported model', () => {
  it.each(models)('with %s imports to the same scores and classes, twice over', async (_, model) => {
    const again = await importModel(await exported(await importModel(await exported(model))))
    expect(test.map((record) => again.score(record))).toEqual(test.map((record) => model.score(record)))
    expect(again.dataset.classes).toEqual(model.dataset.classes)
  })

  it('is refused when it has runs of characters, with the presets that do export', async () => {
    await expect(exported(train(presetRecipe('general'), synthetic))).rejects.toThrow(
      /CharacterNGram.* --preset default/,
    )
  })

  it('never replaces what is in a folder', async () => {
    const folder = scratch()
    writeFileSync(join(folder, 'notes.txt'), 'mine')
    await expect(exportModel(models[0][1], folder)).rejects.toThrow(/is not empty/)
    expect(readdirSync(folder)).toEqual(['notes.txt'])
  })
})

const python = findPython('pyspark')

describe.skipIf(lacks(python, PYTHON_ADVICE))('real Spark', () => {
  it('loads what we export, and scores as we do', async () => {
    const cwd = scratch()
    const folders = await Promise.all(models.map(([, model]) => exported(model)))
    const rows = test.map(({ violations, inspectionType, facilityType, risk }) => ({
      violations,
      inspectionType,
      facilityType,
      risk,
    }))
    writeFileSync(join(cwd, 'rows.json'), JSON.stringify(rows))
    const script = fileURLToPath(new URL('score-in-spark.py', import.meta.url))
    // So short a run is over before the JVM's optimising compiler has paid for itself.
    const java = { JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC' }
    const env = { ...process.env, ...java, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python }
    await promisify(execFile)(python, [script, 'rows.json', 'answers.json', ...folders], { cwd, env })

    const answers = JSON.parse(readFileSync(join(cwd, 'answers.json'), 'utf8'))
    for (const [i, [name, model]] of models.entries()) {
      const theirs = answers[i].flatMap((row) => row.probability)
      expect(
        largestGap(
          test.flatMap((record) => model.score(record).probability),
          theirs,
        ),
        name,
      ).toBeLessThan(1e-12)
      expect(
        test.map((record) => model.score(record).prediction),
        name,
      ).toEqual(answers[i].map((row) => row.prediction))
    }
  }, 300_000)
})

describe('an import', () => {
  /** A copy of the model that Spark saved, with one of a stage's files changed. */
  function altered(type, kind, change) {
    const folder = scratch()
    cpSync(fixture('spark-parity/indexed'), folder, { recursive: true })
    const stage = readdirSync(join(folder, 'stages')).find((name) => name.includes(`_${type}_`))
    const parts = join(type === 'PipelineModel' ? folder : join(folder, 'stages', stage), kind)
    change(join(parts, readdirSync(parts)[0]))
    return folder
  }

  function edit({ params = {}, ...keys }) {
    return (path) => {
      const metadata = JSON.parse(readFileSync(path, 'utf8'))
      writeFileSync(
        path,
        JSON.stringify({ ...metadata, ...keys, paramMap: { ...metadata.paramMap, ...params } }),
      )
    }
  }

  const feature = (name) => `org.apache.spark.ml.feature.${name}`
  it.each([
    [
      'HashingTF',
      { class: feature('Word2VecModel') },
      /HashingTF_\w+ \(.*Word2VecModel\) cannot be imported: .* Fit the pipeline again without it/,
    ],
    [
      'LogisticRegression',
      { class: 'org.apache.spark.ml.classification.RandomForestClassificationModel' },
      /RandomForest.* Fit one of those on the same features/,
    ],
    [
      'LogisticRegression',
      { class: 'org.apache.spark.ml.classification.LogisticRegression' },
      /it is not fitted/,
    ],
    [
      'PipelineModel',
      {
        class: 'org.apache.spark.mllib.classification.LogisticRegressionModel',
        uid: undefined,
        sparkVersion: undefined,
      },
      /^(?!.*damaged).*spark\.mllib, .* Fit it again as a spark\.ml Pipeline/,
    ],
    ['HashingTF', { params: { salt: 1 } }, /its parameter salt is unknown/],
    [
      'HashingTF',
      { params: { numFeatures: 100 } },
      /LogisticRegression_\w+ has 200 coefficients for 100 features/,
    ],
    [
      'Tokenizer',
      { class: feature('RegexTokenizer'), params: { pattern: '\\G.' } },
      /Tokenizer_\w+: the pattern \\G\. /,
    ],
    ['StopWordsRemover', { params: { locale: 'tr_TR' } }, /its locale, tr_TR/],
    ['StringIndexer', { params: { outputCol: 'feature' } }, /only a StringIndexer that makes the label/],
    ['PipelineModel', { sparkVersion: '2.0.2' }, /saved by Spark 2\.0\.2/],
    ['PipelineModel', { class: 'org.apache.spark.ml.Pipeline' }, /not a fitted PipelineModel/],
    ['PipelineModel', { params: { stageUids: ['../../../x'] } }, /does not list its stages/],
  ])('refuses a %s with %j, by name', async (type, change, message) => {
    await expect(importModel(altered(type, 'metadata', edit(change)))).rejects.toThrow(message)
  })

  it.each([
    [
      'LogisticRegression',
      'data',
      (path) => truncateSync(path, 900),
      /LogisticRegression_\w+ is damaged: its data cannot/,
    ],
    ['IDF', 'data', rmSync, /IDF_\w+ is damaged: it has no data/],
    [
      'Tokenizer',
      'metadata',
      (path) => truncateSync(path, 30),
      /Tokenizer_\w+ is damaged: its metadata is not JSON/,
    ],
  ])("refuses a %s's damaged %s, by name", async (type, kind, change, message) => {
    await expect(importModel(altered(type, kind, change))).rejects.toThrow(message)
  })

  it('renames only columns that the model reads', async () => {
    const folder = fixture('spark-parity/indexed')
    expect((await importModel(folder, { renames: new Map([['violations', 'notes']]) })).inputColumns).toEqual(
      ['notes'],
    )
    await expect(importModel(folder, { renames: new Map([['text', 'notes']]) })).rejects.toThrow(
      /it reads violations/,
    )
  })

  it("refuses a data set whose classes are the reverse of Spark's", async () => {
    await expect(importModel(fixture('spark-parity/indexed'), { dataset: Dataset.chicago })).rejects.toThrow(
      /Pass and Fail/,
    )
  })
})
