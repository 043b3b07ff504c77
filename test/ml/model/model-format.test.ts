import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { PipelineModel } from '../../../index.ts'
import { decodeModel, encodeModel } from '../../../ml/model/model-format.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { inspection } from '../../../schemas/records.ts'
import {
  fixture,
  largestGap,
  probabilities,
  recipeOf,
  synthetic,
  THREE_RESULTS,
  train,
  tutorial,
} from '../support.ts'

const [words, counts, regression] = presetRecipe('spark').stages
const idf = { type: 'IDF', inputCol: 'features', outputCol: 'weighted' }
const released = decodeModel(readFileSync(fixture('model-v1.ssm')), 'fixture')
const scores = (model) => synthetic.map((record) => model.score(record))

describe('a saved model', () => {
  it.each(
    Object.entries({
      default: presetRecipe('default'),
      'three classes': presetRecipe('default', THREE_RESULTS),
      "three classes and Spark's solver": presetRecipe('spark', THREE_RESULTS),
      spark2: presetRecipe('spark2'),
      IDF: recipeOf([words, counts, idf, { ...regression, featuresCol: 'weighted' }]),
      'a threshold': tutorial({}, { threshold: 0.999 }),
      thresholds: tutorial({}, { thresholds: [0.001, 0.999] }),
    }),
  )('with %s scores to the same bits, and saves to the same bytes', (_, recipe) => {
    const model = train(recipe, synthetic.slice(0, 150))
    const bytes = Buffer.from(encodeModel(model))
    // A Kafka record's value starts anywhere in its buffer.
    const loaded = decodeModel(Buffer.concat([Buffer.of(0), bytes]).subarray(1), 'test')
    expect(scores(loaded)).toEqual(scores(model))
    expect(bytes.equals(encodeModel(loaded))).toBe(true)
    expect(bytes.equals(encodeModel(train(recipe, synthetic.slice(0, 150))))).toBe(true)
    expect([loaded.preset, loaded.examples]).toEqual([recipe.preset, 150])
    expect(synthetic.map(({ id }) => loaded.fittedOn.has(id))).toEqual(synthetic.map((_, i) => i < 150))
    expect(bytes.length).toBeLessThan(250_000)
  })

  it('keeps an infinite intercept', () => {
    const model = train(
      tutorial(),
      synthetic.filter(({ results }) => results === 'Fail'),
    )
    expect(decodeModel(encodeModel(model), 'test').intercept).toBe(Number.NEGATIVE_INFINITY)
  })

  it('passes between the library and the commands', () => {
    const model = train(tutorial(), synthetic)
    expect(scores(decodeModel(PipelineModel.load(encodeModel(model)).save(), 'test'))).toEqual(scores(model))
  })

  it('is refused by name when any byte is changed, or it is cut anywhere', () => {
    const bytes = encodeModel(train(tutorial({ numFeatures: 8 }), synthetic.slice(0, 20)))
    for (let at = 0; at < bytes.length; at++) {
      expect(() => decodeModel(bytes.with(at, bytes[at] ^ 4), 'm.ssm')).toThrow(/^m\.ssm (is|has) /)
      expect(() => decodeModel(bytes.subarray(0, at), 'm.ssm')).toThrow(/^m\.ssm is /)
    }
    expect(() => decodeModel(bytes.with(4, 3), 'm.ssm')).toThrow(
      /format 3, and this release reads formats 1 to 2/,
    )
  })

  it('gives the library arrays that fill their buffers', () => {
    const { coefficients } = PipelineModel.load(encodeModel(train(tutorial(), synthetic))).stages.at(-1)
    expect(coefficients.buffer.byteLength).toBe(8 * 2 ** 18)
  })

  it('is of format 1 unless it needs more, so that an earlier release can score with it', () => {
    const recipes = [tutorial(), presetRecipe('default'), presetRecipe('spark', THREE_RESULTS)]
    expect(recipes.map((recipe) => encodeModel(train(recipe, synthetic))[4])).toEqual([1, 2, 2])
    const { stages } = train(tutorial(), synthetic).pipeline
    expect(Object.keys(stages.at(-1).toJSON())).toEqual(Object.keys(released.pipeline.stages.at(-1).toJSON()))
  })

  it('of format 2 still loads, and scores as it did', () => {
    const model = decodeModel(readFileSync(fixture('model-v2.ssm')), 'fixture')
    const { classes, texts, probability } = JSON.parse(readFileSync(fixture('model-v2.json'), 'utf8'))
    const scored = texts.flatMap((violations) => model.score(inspection({ id: '1', violations })).probability)
    expect(largestGap(scored, probability.flat())).toBeLessThan(1e-12)
    expect(model.dataset.classes).toEqual(classes)
  })

  it('of format 1 keeps the tokenizer that it was fitted with', () => {
    expect(released.plan.blocks[0].splitter.tokenize('कीड़ा pe\u0301rime\u0301')).toEqual([
      'क',
      'ड',
      'pe',
      'rime',
    ])
  })

  it('of format 1 still loads, and scores as it did', () => {
    const model = decodeModel(readFileSync(fixture('model-v1.ssm')), 'fixture')
    const expected = JSON.parse(readFileSync(fixture('model-v1.json'), 'utf8'))
    expect(largestGap(probabilities(model, synthetic.slice(-10)), expected.probability0)).toBeLessThan(1e-12)
    expect([synthetic[0], synthetic.at(-1)].map(({ id }) => model.fittedOn.has(id))).toEqual([true, false])
  })
})
