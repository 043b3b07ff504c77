import { describe, expect, test } from 'vitest'
import { presetRecipe, withThreshold } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { planChallenge } from '../../../processors/trainer/promotion/challenge.ts'
import { judge } from '../../../processors/trainer/promotion/gate.ts'
import { Guard } from '../../../processors/trainer/promotion/guard.ts'
import { prepareTrial } from '../../../processors/trainer/promotion/trial.ts'
import { digestOf } from '../../../processors/trainer/window/entry.ts'
import { parseDataset } from '../../../schemas/dataset/description.ts'
import { windowOf } from '../../support/reports.ts'
import { asReports, categories, tickets } from '../../support/tickets.ts'

const recipe = presetRecipe('default', parseDataset({ classes: 'auto' }))
const learner = new Learner(recipe)
const policy = { minExamples: 200, minHoldout: 50, maxHoldout: 300, margin: 0.02, guardMargin: 0.03 }
const THREE = ['b', 'c', 'd']
const FIRST = tickets(0, 300, THREE)

const plan = (rows, active = undefined, classes = undefined) =>
  planChallenge(windowOf(learner, asReports(rows)), active, { learner, policy, classes })

async function challenge(rows, active = undefined, { guard = undefined, by = learner } = {}) {
  const window = windowOf(learner, asReports(rows))
  const planned = planChallenge(window, active, { learner, policy })
  const trial = await prepareTrial(
    window,
    planned,
    { policy, guard: guard && new Guard(asReports(guard), learner.dataset, 'guard') },
    {
      active,
      fromBeginning: true,
      now: 0,
      reportsOf: async (entries) => entries.map(({ record }) => record),
    },
  )
  const { decision, model } = judge(by, active && { version: 1, model: active.model }, trial)
  return { model, decision, info: { version: 1, decision, windowDigest: digestOf(planned.entries) } }
}
const active = await challenge(FIRST)
const ids = (first, count) => tickets(first, count, THREE).map((row) => ({ ...row, category: row.id }))

describe('with classes: auto', () => {
  test('a first model needs a second class, but not every class', () => {
    expect(plan(tickets(0, 300, ['b'])).reason).toMatch(/a second class; all 300 .* one class, b/)
    expect(plan([...tickets(0, 300, ['b']), ...tickets(300, 4, ['c', 'd'])]).reason).toMatch(
      /20 labelled reports of classes other than b; there are 4/,
    )
    expect(plan([...FIRST, ...tickets(300, 1, ['a'])]).classes).toEqual(['a', ...THREE])
    expect(plan(tickets(0, 450, categories(150))).classes).toHaveLength(150)
  })

  test('the same window, in any spelling, calls for no challenger', () => {
    expect(
      plan(
        FIRST.map((row) => ({ ...row, category: row.category.toUpperCase() })),
        active,
      ).waitsFor,
    ).toBe('new labels')
    expect(plan(FIRST.with(0, { ...FIRST[0], category: 'c' }), active).cause).toMatch(/corrected/)
  })

  test('a new class calls for a challenger once it has five reports, and comes last', () => {
    expect(plan([...FIRST, ...tickets(300, 4, ['a'])], active).waitsFor).toBe('new labels')
    expect(plan([...FIRST, ...tickets(300, 5, ['a'])], active)).toMatchObject({
      classes: [...THREE, 'a'],
      cause: expect.stringContaining('does not have a'),
    })
  })

  test('ids in the place of labels become no classes, and hold nothing else up', () => {
    expect(plan(ids(0, 300)).reason).toMatch(/300 distinct values in 300 rows, so it looks like an id/)
    const planned = plan([...FIRST, ...ids(300, 1500), ...tickets(2000, 10, ['a'])], active)
    expect([planned.classes, planned.entries.length]).toEqual([[...THREE, 'a'], 310])
    expect(planned.leftOut).toMatch(/^Left out 1,500 reports/)
  })

  test('the last numbers go to the commonest new labels', () => {
    const known = [...THREE, ...categories(996)]
    const { classes } = plan([...FIRST, ...tickets(300, 18, ['x', 'y', 'y'])], undefined, known)
    expect(classes).toEqual([...known, 'y'])
  })

  test('a challenger is promoted on a holdout of one class that the active model lacks', async () => {
    const { decision } = await challenge([...FIRST, ...tickets(300, 200, ['a'])], active)
    expect(decision).toMatchObject({
      outcome: 'promoted',
      holdout: { rows: 100, activeLoss: expect.closeTo(Math.log(10_000)) },
    })
  })

  test('a guard file that lacks a new class does not block it, but still stops wrong labels', async () => {
    const guard = tickets(5000, 60, THREE)
    const split = tickets(300, 200, ['b']).map((row) => ({ ...row, category: 'a' }))
    expect((await challenge([...FIRST, ...split], active, { guard })).decision.outcome).toBe('promoted')
    const wrong = split.map((row) => ({ ...row, category: 'c' }))
    expect((await challenge([...FIRST, ...wrong], active, { guard })).decision.reason).toMatch(
      /guard file.* worse/,
    )
  })

  test('a recipe that cannot take a third class is a rejection, and no crash', async () => {
    const { decision } = await challenge(FIRST, undefined, { by: new Learner(withThreshold(recipe, 0.2)) })
    expect(decision).toMatchObject({ outcome: 'rejected', reason: expect.stringContaining('two classes') })
  })
})
