import { expect, test } from 'vitest'
import { partSpans, reasonsFor } from '../../../ml/model/parts.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { ExampleCollector } from '../../../ml/training/example-collector.ts'
import { foldModels, foldOf } from '../../../ml/training/folds.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { inspection } from '../../../schemas/records.ts'
import { fitted, flipped, reports } from '../../support/reports.ts'

const described = (more) => new Dataset({ ...Dataset.chicago.spec, ...more })

test.each([
  [{}, '1. A - Comments: B. C. | 22. D |  ', ['1. A - Comments: B. C.', '22. D']],
  [{}, '1. A\nmore\n33. B', ['1. A\nmore', '33. B']],
  [{ parts: '.*' }, 'a.*b. c', ['a', 'b. c']],
  [
    { text: 'body' },
    'Dr. Lee paid 1.50, e.g. twice. why?\nHelp!',
    ['Dr. Lee paid 1.50, e.g. twice.', 'why?', 'Help!'],
  ],
  [{ text: 'body' }, '有老鼠。很脏！', ['有老鼠。', '很脏！']],
  [{}, ' ', []],
])('the data set %j splits %j', (spec, text, parts) => {
  expect(partSpans(text, described(spec)).map((span) => text.slice(...span))).toEqual(parts)
})

test('the last of very many parts has the rest of the text', () => {
  const text = Array(9000).fill('word').join(' | ')
  const spans = partSpans(text, Dataset.chicago)
  expect([spans.length, spans.at(-1)[1]]).toEqual([500, text.length])
})

test('each part has the score of a report with only that text, the most telling first', async () => {
  const model = await fitted(reports(0, 400))
  for (const record of reports(400, 440).filter(({ violations }) => violations)) {
    const { parts } = reasonsFor(model, record)
    const alone = parts.map(({ probability }) => probability[model.score(record).prediction])
    expect(parts.map(({ text }) => text).sort()).toEqual(
      record.violations
        .split(' | ')
        .map((text) => text.trim())
        .sort(),
    )
    expect(parts[0].probability).toEqual(model.score({ ...record, violations: parts[0].text }).probability)
    expect(alone).toEqual(alone.toSorted((a, b) => b - a))
  }
})

test('a remark says that there is no text, or that a field decided', async () => {
  const rowOf = (i, violations, inspectionType, results) =>
    inspection({ id: `r${i}`, date: '2020-01-01', violations, inspectionType, results })
  const kinds = [
    ['all clean', 'Canvass', 'Pass'],
    ['all clean', 'Canvass', 'Pass'],
    ['all clean', 'Canvass', 'Pass'],
    ['all clean', 'License', 'Fail'],
    ['rats seen', 'Canvass', 'Fail'],
  ]
  const model = await fitted(Array.from({ length: 1000 }, (_, i) => rowOf(i, ...kinds[i % 5])))
  const remarkOn = (text, type) => reasonsFor(model, rowOf(0, text, type, null)).remark
  expect(remarkOn('rats seen', 'Canvass')).toBeNull()
  expect(remarkOn('all clean', 'License')).toBe(
    'The field "Inspection type" (License) decided this, and not the text.',
  )
  expect(remarkOn('', 'Canvass')).toMatch(/^This report has no text\./)
})

test.each(['default', 'general', 'spark'])(
  '%s scores stored features as it does their record',
  async (preset) => {
    const model = await fitted(reports(0, 200), preset)
    const learner = new Learner(presetRecipe(preset))
    for (const record of reports(200, 230))
      expect(model.scoreFeatures(learner.featurize(record))).toEqual(model.score(record))
  },
)

test("a fold's own labels make no difference to the model that judges it", () => {
  const learner = new Learner(presetRecipe('default'))
  const rows = reports(0, 300)
  const scoresBy = (records) =>
    [...foldModels(learner, new ExampleCollector(learner).add(records).toExamples())].map(
      (model) => model.score(rows[0]).probability[0],
    )
  const [before, after] = [rows, rows.map((row) => (foldOf(row.id) === 3 ? flipped([row])[0] : row))].map(
    scoresBy,
  )
  expect(before.map((score, fold) => score === after[fold])).toEqual([false, false, false, true, false])
})
