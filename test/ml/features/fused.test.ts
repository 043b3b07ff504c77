import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { LINE_PATTERN, UNMARKED_WORD_PATTERN, WORD_PATTERN } from '../../../ml/stages/tokenizer.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { inspection } from '../../../schemas/records.ts'
import { recipeOf, synthetic, THREE_RESULTS, train, tutorial } from '../support.ts'

const RUNS = { seed: 20, numRuns: 400 }

// Both neighbours of each range that the scanner tests for, and the characters that Unicode makes awkward.
const AWKWARD = [
  ...'\0\b\t\n\v\f\r\x0e\x1f !/09:@AZ[`az{\x7f\x80\x85\xa0ÉéßİΣσςΑ٣Ⅻ²’\u0301\u2003\u212a\ufeff\ufffd吉🚀𐐀\u093e\u0e31\u1112\u1161\u3000ｶﾞﬁ½´',
  '\ud83d',
]
const piece = fc.oneof(
  fc.constantFrom(...AWKWARD),
  fc.constantFrom(' ', '  ', 'FOOD', 'Citation', 'comments', 'the'),
)
const text = fc.oneof(
  fc.string({ unit: piece, size: 'medium' }),
  fc.string({ unit: 'binary-ascii', size: 'medium' }),
  fc.string({ unit: 'binary' }),
  fc.constantFrom(...synthetic.map((record) => record.violations)),
)
const bytes = fc.oneof(
  text.map((some) => Buffer.from(some)),
  fc.uint8Array({ size: 'medium' }).map(Buffer.from),
)

/** Few buckets, so that any token has a weight and collisions are common. */
function chain(first, filters = [], hashing = {}) {
  const stages = [first, ...filters, { type: 'HashingTF', numFeatures: 61, ...hashing }]
  const connected = stages.map((stage, i) => ({
    ...stage,
    inputCol: i === 0 ? 'violations' : `step${i}`,
    outputCol: i === stages.length - 1 ? 'features' : `step${i + 1}`,
  }))
  return recipeOf([...connected, { type: 'LogisticRegression', maxIter: 5, regParam: 0.1 }])
}

const regex = (params = {}) => ({ type: 'RegexTokenizer', ...params })
const RECIPES = {
  spark: presetRecipe('spark'),
  spark2: presetRecipe('spark2'),
  default: presetRecipe('default'),
  general: presetRecipe('general'),
  'binary buckets': tutorial({ numFeatures: 61, binary: true }),
  'triples with empty tokens': chain({ type: 'Tokenizer' }, [{ type: 'NGram', n: 3 }], {
    hashVariant: 'spark2',
  }),
  'runs of spaces': chain(regex()),
  'pairs of lines': chain(regex({ pattern: LINE_PATTERN }), [{ type: 'NGram' }]),
  'pairs of words': chain(regex({ pattern: WORD_PATTERN, gaps: false }), [{ type: 'NGram' }], {
    binary: true,
  }),
  'words of a released model': chain(regex({ pattern: UNMARKED_WORD_PATTERN, gaps: false })),
  'counted runs of characters, with empty tokens': chain(
    { type: 'Tokenizer' },
    [{ type: 'CharacterNGram', minN: 1, maxN: 8 }],
    { hashVariant: 'spark2' },
  ),
  'runs of characters in lines': chain(
    regex({ pattern: LINE_PATTERN, normalization: 'NFC' }),
    [{ type: 'CharacterNGram', minN: 2, maxN: 3 }],
    { binary: true },
  ),
  'a vocabulary': recipeOf([
    { type: 'Tokenizer', inputCol: 'violations', outputCol: 'words' },
    {
      type: 'CountVectorizerModel',
      inputCol: 'words',
      outputCol: 'features',
      vocabulary: ['the', '', 'food', 'citation'],
      minTF: 0.05,
    },
    { type: 'LogisticRegression', maxIter: 5, regParam: 0.1 },
  ]),
  'three classes, default': presetRecipe('default', THREE_RESULTS),
  'three classes, general': presetRecipe('general', THREE_RESULTS),
  'three classes, spark': presetRecipe('spark', THREE_RESULTS),
  'stages that cannot be fused': chain(regex({ pattern: '\\W+' }), [
    { type: 'StopWordsRemover' },
    { type: 'NGram' },
  ]),
}

const other = train(chain({ type: 'Tokenizer' }), synthetic)

describe.each(Object.entries(RECIPES))('with %s', (_, recipe) => {
  const model = train(recipe, synthetic)
  const learner = new Learner(recipe)
  const columns = model.inputColumns
  const cells = (arbitrary) => fc.array(arbitrary, { minLength: columns.length, maxLength: columns.length })
  const recordOf = (values) =>
    inspection({ id: '1', ...Object.fromEntries(columns.map((name, i) => [name, values[i].toString()])) })

  /** The cells between letters, in a view that does not start its buffer, so that overreading shows. */
  function scoreBytes(values) {
    const spans = new Int32Array(2 * values.length)
    for (const [i, value] of values.entries()) {
      spans[2 * i] = (spans[2 * i - 1] ?? 0) + 1
      spans[2 * i + 1] = spans[2 * i] + value.length
    }
    const joined = Buffer.concat([Buffer.from('xx'), ...values.flatMap((value) => [value, Buffer.from('y')])])
    const prediction = model.classifyBytes(joined.subarray(1), spans)
    return { prediction, probability: [...model.lastProbability] }
  }

  function expectToEqualStages(values, digits) {
    const [row] = model.pipeline.transform([recordOf(values)])
    const near = (numbers) => numbers.map((number) => expect.closeTo(number, digits))
    expect(scoreBytes(values).probability).toEqual(near(row.probability))
    expect(model.score(recordOf(values)).rawPrediction).toEqual(near(row.rawPrediction))
    return row
  }

  it('the fused pass equals the stages, on any bytes', () => {
    const property = fc.property(cells(bytes), (values) => {
      const record = recordOf(values)
      const { indices } = expectToEqualStages(values, 10).features
      expect([...new Set(learner.featurize(record))].sort((a, b) => a - b)).toEqual(indices)
    })
    fc.assert(property, RUNS)
  })

  it('a record scores to the same bits as its UTF-8', () => {
    const property = fc.property(cells(text), (values) => {
      const { probability, prediction } = model.score(recordOf(values))
      const share = model.lastUnseenShare
      model.score(synthetic[0])
      expect(scoreBytes(values.map((value) => Buffer.from(value)))).toEqual({ prediction, probability })
      expect(model.lastUnseenShare).toBe(share)
    })
    fc.assert(property, RUNS)
  })

  it("the same holds after another model has used the kernel, and for a text that outgrows the kernel's memory", () => {
    for (const value of [synthetic[1].violations, `live mice ${'\ufdfa'.repeat(70_000)}`]) {
      const values = columns.map((_, i) => Buffer.from(i === 0 ? value : 'Canvass'))
      other.classifyBytes(values[0], Int32Array.of(0, 9))
      expect(scoreBytes(values).probability).toEqual(model.score(recordOf(values)).probability)
    }
  })

  it('contributions and the intercept add up to the margin, largest first', () => {
    const property = fc.property(cells(text), (values) => {
      const { margin, intercept, contributions } = model.explain(recordOf(values))
      expect(contributions.reduce((sum, { value }) => sum + value, intercept)).toBeCloseTo(margin, 10)
      const sizes = contributions.map(({ value }) => Math.abs(value))
      expect(sizes).toEqual(sizes.toSorted((a, b) => b - a))
    })
    fc.assert(property, { ...RUNS, numRuns: 100 })
  })

  it('a text that outgrows the buffers scores as the stages do', () => {
    const values = columns.map(() => Buffer.from('İ a  Food\n'.repeat(3000)))
    expectToEqualStages(values, 6)
  })
})

describe('a scored record', () => {
  const records = Array.from({ length: 20 }, (_, i) =>
    inspection({
      id: `${i}`,
      violations: i % 2 ? 'live mice' : 'clean floor',
      results: i % 2 ? 'Fail' : 'Pass',
    }),
  )
  const model = train(presetRecipe('default'), records)

  it('has the share of its words that have no weight, or null with no text', () => {
    const shareOf = (violations) => model.score(inspection({ id: 'x', violations })) && model.lastUnseenShare
    expect(['live mice', 'live rats', 'rats', '', '...'].map(shareOf)).toEqual([0, 0.5, 1, null, null])
  })

  it('has the places of its terms in the original text', () => {
    const violations = '🚀 İzmir: LIVE, Mice; mice'
    const { contributions } = model.explain(inspection({ id: 'x', violations }))
    const found = contributions.map(({ term, spans }) => [
      term,
      spans.map((span) => violations.slice(...span)),
    ])
    expect(Object.fromEntries(found)).toEqual({
      live: ['LIVE'],
      mice: ['Mice', 'mice'],
      'live mice': ['LIVE, Mice'],
    })
    expect(contributions.every(({ value, column }) => value < 0 && column === 'violations')).toBe(true)
  })
})
