import { describe, expect, it } from 'vitest'
import { customRecipe, presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { planColumns } from '../../../schemas/dataset/column-plan.ts'
import { columnOf } from '../../../schemas/dataset/columns.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { inspection } from '../../../schemas/records.ts'

const HVAC = {
  id: false,
  derive: { unit: '{System}/{Age}' },
  text: '{unit} {Building}',
  label: { when: 'Actual > Target' },
  classes: ['Cold', 'Hot'],
}
const FLAGGED = {
  name: 'dba',
  text: 'notes',
  label: { column: 'flag', values: { Bad: ['Y'] } },
  classes: ['Bad', 'Good'],
}
const raw = (extra) => inspection({ id: '1', extra })

describe("Chicago's data set", () => {
  it('labels results in any case or padding, and nothing else', () => {
    const results = [' FAIL ', 'pass', 'Pass w/ Conditions', 'No Entry', '', null, 'constructor']
    expect(results.map((result) => Dataset.chicago.labelOf(result))).toEqual([
      0,
      1,
      1,
      null,
      null,
      null,
      null,
    ])
  })

  it('derives nothing, and needs only the text of a file', () => {
    expect(Dataset.chicago.derives).toBe(false)
    const { inputColumns } = new Learner(presetRecipe('default'))
    const plan = { columns: {}, keep: [], required: ['violations'], derived: [] }
    expect(planColumns({ dataset: Dataset.chicago, inputColumns })).toMatchObject(plan)
    expect(planColumns({ dataset: Dataset.chicago, inputColumns: [] }).required).toEqual([])
  })
})

describe('a described data set', () => {
  const hvac = new Dataset(HVAC)
  const record = raw({ System: '13', Age: '20', Building: '4', Actual: '100', Target: '66' })

  it('fills in derived columns, text and label, once and for all', () => {
    const prepared = hvac.prepare(record)
    expect(prepared).toMatchObject({ violations: '13/20 4', results: 'Hot', extra: { unit: '13/20' } })
    expect(hvac.prepare(prepared)).toEqual(prepared)
    expect(record.extra.unit).toBeUndefined()
  })

  it.each([
    [{ when: 'a <= 85', means: 'Cold' }, '85.0', 'Cold'],
    [{ when: '{a} != -1e1' }, ' -10 ', 'Cold'],
    [{ when: '2>a' }, '1', 'Hot'],
    [{ when: 'a < 1' }, '', null],
    [{ when: 'a < 1' }, '0x0', null],
  ])('reads %j of "%s" as %s', (label, a, results) => {
    expect(new Dataset({ label, classes: HVAC.classes }).prepare(raw({ a })).results).toBe(results)
  })

  it('cannot bring back a label that was withheld', () => {
    const flagged = new Dataset(FLAGGED)
    const byRisk = new Dataset({ ...FLAGGED, label: { column: 'risk' } })
    for (const [dataset, given] of [
      [hvac, record],
      [flagged, raw({ notes: 'mice', flag: 'Y' })],
      [byRisk, { ...raw({ notes: 'mice' }), risk: 'Bad' }],
      [Dataset.chicago, { ...record, results: 'Fail' }],
    ]) {
      const prepared = dataset.prepare(given)
      expect(dataset.labelOf(prepared.results)).not.toBeNull()
      expect(dataset.prepare(dataset.withoutLabel(prepared))).toMatchObject({
        results: null,
        violations: prepared.violations,
      })
    }
  })

  it('tells the reader which columns it needs', () => {
    expect(planColumns({ dataset: hvac, inputColumns: ['violations'] })).toMatchObject({
      columns: {},
      keep: ['System', 'Age', 'Building', 'Actual', 'Target'],
      required: ['System', 'Age', 'Building'],
      derived: ['id', 'violations'],
    })
    expect(
      planColumns({ dataset: new Dataset(FLAGGED), inputColumns: ['violations', 'boro'] }),
    ).toMatchObject({
      columns: { name: 'dba', violations: 'notes' },
      keep: ['boro', 'flag'],
      required: ['violations', 'boro', 'name', 'violations'],
    })
  })

  it("lets stages name the text by the file's header", () => {
    const [words, ...rest] = presetRecipe('spark').stages
    const learner = new Learner(customRecipe([{ ...words, inputCol: 'notes' }, ...rest], FLAGGED))
    expect(learner.inputColumns).toEqual(['violations'])
  })

  it.each([{ text: '{unit} {Actual}' }, { fields: ['target'] }, { derive: { unit: '{results}' } }])(
    'refuses features that read the label: %j',
    (change) => {
      expect(() => new Learner(presetRecipe('default', { ...HVAC, ...change }))).toThrow(/holds the label/)
    },
  )

  it.each([
    [{ label: { when: 'process.exit(1) > 0' } }, /must compare/],
    [{ label: { when: '1 > 0' } }, /must compare/],
    [{ label: { when: 'a > 0', means: 'Warm' } }, /names "Warm"/],
    [{ label: { column: 'a', values: { Hot: ['cold'] } } }, /cannot mean both/],
    [{ text: '{a} {b' }, /in braces/],
    [{ derive: { unit: '{unit}' } }, /not derived before it/],
  ])('refuses the description %j', (change, message) => {
    expect(() => new Dataset({ ...HVAC, ...change })).toThrow(message)
  })
})

it('reads a column from a field, then from extra, and never from a prototype', () => {
  const record = { ...raw({ risk: 'shadowed', boro: 'Bronx', extra: 'more' }), risk: 'High' }
  const names = ['risk', 'boro', 'extra', 'zip', 'toString', '__proto__']
  expect(names.map((name) => columnOf(record, name))).toEqual(['High', 'Bronx', 'more', '', '', ''])
})
