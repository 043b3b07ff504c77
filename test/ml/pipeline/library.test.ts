import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import {
  HashingTF,
  LogisticRegression,
  NGram,
  Pipeline,
  PipelineModel,
  param,
  RegexTokenizer,
  Tokenizer,
  Transformer,
} from '../../../index.ts'

const columns = { inputCol: 'text', outputCol: 'words' }

class Length extends Transformer {
  constructor(given) {
    super('Length', { inputCol: param.column('text'), outputCol: param.column('its length') }, given)
  }

  compute(row) {
    return { [this.params.outputCol]: { size: 1, indices: [0], values: [row[this.params.inputCol].length] } }
  }
}

describe('stages', () => {
  it('have a uid of their own, and explain their parameters', () => {
    const stage = new NGram({ ...columns, n: 3 })
    expect(stage.uid).toMatch(/^NGram_[0-9a-f]{12}$/)
    expect(stage.uid).not.toBe(new NGram(columns).uid)
    expect(stage.explainParams()).toContain('n: tokens in each run (default: 2, current: 3)')
  })

  it.each([
    [
      () => new HashingTF({ ...columns, numFeatures: 0 }),
      /HashingTF: numFeatures must be a whole number from 1/,
    ],
    [() => new HashingTF({ ...columns, numfeatures: 8 }), /no parameter "numfeatures"; it has .*numFeatures/],
    [() => new Tokenizer({ outputCol: 'words' }), /inputCol is required/],
    [() => new Tokenizer({ ...columns, uid: '../../up' }), /uid must be/],
    [
      () => new LogisticRegression({ regParam: Number.NaN }),
      /regParam must be a number of 0 or more, not NaN/,
    ],
    [() => new LogisticRegression({ thresholds: [0, 0] }), /thresholds must be two numbers/],
    [
      () => new Pipeline([new Tokenizer(columns), new Tokenizer(columns)]),
      /"words", which is already a column/,
    ],
    [() => new Tokenizer(columns).transform([{ text: null }]), /needs text in "text"/],
  ])('refuse what is wrong by name (%#)', (attempt, message) => {
    expect(attempt).toThrow(message)
  })

  it.each([
    ['\\bword', 'it uses \\b'],
    ['(a)\\1', 'it uses \\1'],
    ['\\p{InGreek}', 'it uses \\p{InGreek}'],
    ['a++', 'possessive'],
    ['(?i)a', 'inline flags'],
    ['[a-z&&[^b]]', 'intersected'],
    ['\\W*', 'can match empty text'],
    ['(a*)+b', 'repeats something that can be empty'],
    ['[z-a]', 'not valid'],
    ['[a', 'ends too soon'],
    ['(a', 'unclosed'],
    ['a)', 'unmatched'],
  ])('refuse the pattern %s rather than approximate it', (pattern, reason) => {
    expect(() => new RegexTokenizer({ ...columns, pattern })).toThrow(
      `RegexTokenizer: the pattern ${pattern} is`,
    )
    expect(() => new RegexTokenizer({ ...columns, pattern })).toThrow(reason)
  })
})

it.each([
  ['(?:[^a]b)+', 'xbybab', ['xbyb']],
  ['(?:\\S,)+', 'a,b, ,', ['a,b,']],
])('matches a negated class in a repeated group, as in %s', (pattern, text, tokens) => {
  expect(new RegexTokenizer({ ...columns, pattern, gaps: false }).tokenize(text)).toEqual(tokens)
})

describe('a pipeline', () => {
  it("fits, saves and loads a user's own stage, and leaves the rows alone", () => {
    const rows = ['a', 'bb', 'cccccc', 'ddddddd'].map((text) =>
      Object.freeze({ text, label: Number(text.length > 3) }),
    )
    const stages = [
      new Length({ inputCol: 'text', outputCol: 'features' }),
      new LogisticRegression({ regParam: 0.1 }),
    ]
    const model = new Pipeline(stages).fit(rows)
    expect(model.transform(rows).map((row) => row.prediction)).toEqual([0, 0, 1, 1])
    const loaded = PipelineModel.load(model.save(), { Length: (params) => new Length(params) })
    expect(loaded.transform(rows)).toEqual(model.transform(rows))
    expect(loaded.stages.map((stage) => stage.uid)).toEqual(stages.map((stage) => stage.uid))
    expect(() => PipelineModel.load(model.save())).toThrow(/no stage of type "Length"/)
  })
})

it('runs the examples of docs/library.md, which print what their comments say', () => {
  const page = readFileSync(new URL('../../../docs/library.md', import.meta.url), 'utf8')
  const program = [...page.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code).join('\n')
  const promised = [...program.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, output]) => `${output}\n`)
  const cwd = new URL('../../..', import.meta.url)
  expect(promised.length).toBeGreaterThan(0)
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', program], { cwd }).toString()).toBe(
    promised.join(''),
  )
})
