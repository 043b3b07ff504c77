import { describe, expect, it } from 'vitest'
import { CharacterNGram } from '../../../index.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { evaluate } from '../../../ml/quality/metrics.ts'
import { inspection } from '../../../schemas/records.ts'
import { fixture, judge, readCsv, train } from '../support.ts'

const read = (name) => readCsv(fixture(`cases/${name}.csv`)).map(inspection)

it.each([
  ['general', 'no-spaces-fit', 'no-spaces-test'],
  ['general', 'vowel-marks', 'vowel-marks'],
  ['default', 'vowel-marks', 'vowel-marks'],
  ['general', 'accents-composed', 'accents-decomposed'],
  ['default', 'accents-composed', 'accents-decomposed'],
  ['default', 'accents-decomposed', 'accents-composed'],
])('%s, fitted on %s, gets all of %s right', (preset, fitted, tested) => {
  expect(evaluate(judge(train(presetRecipe(preset), read(fitted)), read(tested))).accuracy).toBe(1)
})

describe('CharacterNGram', () => {
  const stage = (params) => new CharacterNGram({ inputCol: 'a', outputCol: 'b', ...params })

  it('gives the runs of code points of each token between two spaces', () => {
    expect(stage({ maxN: 3 }).apply(['a🚀', 'b'])).toEqual([
      ' a',
      ' a🚀',
      'a',
      'a🚀',
      'a🚀 ',
      '🚀',
      '🚀 ',
      ' b',
      ' b ',
      'b',
      'b ',
    ])
  })

  it.each([{ minN: 3, maxN: 2 }, { maxN: 9 }])('refuses %j', (params) => {
    expect(() => stage(params)).toThrow(/maxN must be from minN to 8/)
  })
})

describe('an explanation', () => {
  const placesOf = (model, violations) => {
    const { contributions } = model.explain(inspection({ id: '1', violations }))
    return contributions.map(({ term, spans }) => [term, ...spans.map((span) => violations.slice(...span))])
  }

  it('credits runs of characters to words, though no spaces mark them', () => {
    const model = train(presetRecipe('general'), read('no-spaces-fit'))
    expect(placesOf(model, '🚀晚上发现老鼠').slice(0, 2).sort()).toEqual([
      ['发现', '发现'],
      ['老鼠', '老鼠'],
    ])
  })

  it.each([
    ['default', 'PE\u0301RIME\u0301E'],
    ['general', 'PE\u0301RIME\u0301E'],
    ['general', 'ｐéｒｉｍéｅ'],
  ])('of %s finds a normalized word where it was written as %s', (preset, written) => {
    const model = train(presetRecipe(preset), read('accents-composed'))
    expect(placesOf(model, `ﬁn ½ ${written} !`)[0]).toEqual(['périmée', written])
  })
})
