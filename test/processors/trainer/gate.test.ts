import { describe, expect, test } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { EMPTY_CATALOG, withVersion } from '../../../processors/models/catalog.ts'
import { dropText, planChallenge } from '../../../processors/trainer/promotion/challenge.ts'
import { judge } from '../../../processors/trainer/promotion/gate.ts'
import { fitted, flipped, reports, windowOf } from '../../support/reports.ts'

const learner = new Learner(presetRecipe('default'))
const POLICY = { minExamples: 200, minHoldout: 50, maxHoldout: 300, margin: 0.02, guardMargin: 0.03 }
const { classes } = learner.dataset
const ids = (rows) => rows.map((row) => (row.record ?? row).id)
const active = await fitted(reports(0, 1000))

const plan = (records, model, policy = {}, guarded = undefined) =>
  planChallenge(windowOf(learner, records), model, { ...POLICY, ...policy }, { classes, guarded })

async function verdictOn(records, { model = active, guard, by = learner } = {}) {
  const window = windowOf(learner, records)
  const { entries, holdout } = planChallenge(window, model, POLICY, { classes })
  return judge(
    by,
    { version: 1, model },
    { examples: await window.pack(entries), holdout, guard, policy: POLICY, now: 0 },
  )
}

const guardOf = (records, bestLoss) => ({
  rows: records.map((record) => ({ record, label: learner.dataset.labelOf(record.results) })),
  bestLoss,
})

describe('planning a challenge', () => {
  test('waits for enough labels, of both classes', () => {
    expect(plan(reports(0, 80))).toEqual({
      wait: 'short',
      reason: 'Waiting for 200 labelled reports; 80 so far.',
    })
    const passes = reports(0, 2000).filter(({ results }) => results === 'Pass')
    expect(plan(passes, active)).toMatchObject({
      wait: 'short',
      reason: expect.stringContaining('one class, Pass'),
    })
  })

  test('holds out the newer half of what the active model has not seen, up to the cap', () => {
    const newest = (records, count) =>
      ids(
        windowOf(learner, records)
          .labelled()
          .filter(({ id }) => !active.fittedOn.has(id)),
      ).slice(-count)
    expect(ids(plan(reports(0, 1200), active).holdout)).toEqual(newest(reports(0, 1200), 100))
    expect(ids(plan(reports(0, 3000), active).holdout)).toEqual(newest(reports(0, 3000), 300))
    expect(plan(reports(0, 1099), active).wait).toBe('early')
  })

  test('keeps the columns of few reports, and still of all that it holds out', () => {
    const window = windowOf(learner, reports(0, 3000))
    dropText(window, active, POLICY)
    expect(window.withColumns.size).toBe(300)
    expect(planChallenge(window, active, POLICY, { classes }).holdout).toHaveLength(300)
  })

  test("goes by the reports' dates for age, and one absurd date empties nothing", () => {
    const history = reports(0, 600).map((record, i) => ({
      ...record,
      date: i < 300 ? '2012-01-01' : '2015-01-01',
    }))
    const strays = ['2031-01-01', '2999-01-01', null].map((date, i) => ({
      ...history[0],
      id: `stray${i}`,
      date,
    }))
    expect(plan(history, undefined, { windowAgeMs: 730 * 864e5 }).entries).toHaveLength(300)
    expect(plan([...history, ...strays], undefined, { windowAgeMs: 730 * 864e5 }).entries).toHaveLength(303)
  })

  test('never fits on the guard file', () => {
    const { entries, windowSize } = plan(reports(0, 500), undefined, {}, new Set(ids(reports(0, 100))))
    expect([entries.length, windowSize]).toEqual([400, 500])
  })
})

describe('the gate', () => {
  test('promotes a challenger that holds up, refitted on the whole window', async () => {
    const { decision, model } = await verdictOn(reports(0, 2000))
    expect(decision).toMatchObject({ outcome: 'promoted', holdout: { rows: 300, activeVersion: 1 } })
    expect(model.fittedOn.size).toBe(2000)
  })

  test('never lets the challenger learn the labels that it is judged on', async () => {
    const fits = []
    await verdictOn(reports(0, 2000), { by: { fit: (...args) => fits[fits.push(learner.fit(...args)) - 1] } })
    expect(ids(plan(reports(0, 2000), active).holdout).filter((id) => fits[0].fittedOn.has(id))).toEqual([])
    expect(fits[0].fittedOn.size).toBe(1700)
  })

  test('rejects a worse challenger, and takes a later one once the bad labels are corrected', async () => {
    const { decision, model } = await verdictOn([
      ...reports(0, 1000),
      ...flipped(reports(1000, 2500)),
      ...reports(2500, 3000),
    ])
    expect(decision.outcome).toBe('rejected')
    expect(decision.holdout.challengerLoss).toBeGreaterThan(decision.holdout.activeLoss + POLICY.margin)
    expect(model).toBeUndefined()
    expect((await verdictOn(reports(0, 3000))).decision.outcome).toBe('promoted')
  })

  test('is fooled by a flood of flipped labels without a guard, and not with one', async () => {
    const flood = [...reports(0, 1000), ...flipped(reports(1000, 3000))]
    expect((await verdictOn(flood)).decision.outcome).toBe('promoted')
    expect((await verdictOn(flood, { guard: guardOf(reports(3000, 3500)) })).decision).toMatchObject({
      outcome: 'rejected',
      guard: { rows: 500 },
    })
  })

  test('holds a model to the best guard loss so far, not to the last', async () => {
    expect(
      (await verdictOn(reports(0, 2000), { guard: guardOf(reports(3000, 3500)) })).decision.outcome,
    ).toBe('promoted')
    expect(
      (await verdictOn(reports(0, 2000), { guard: guardOf(reports(3000, 3500), 0.01) })).decision,
    ).toMatchObject({ outcome: 'rejected', guard: { bestLoss: 0.01 } })
  })

  test('rejects a fit that is not finite', async () => {
    const passes = await fitted(reports(0, 500).filter(({ results }) => results === 'Pass'))
    expect(await verdictOn(reports(0, 2000), { by: { fit: () => passes } })).toEqual({
      decision: { outcome: 'rejected', at: 0, reason: 'The fit is not finite.' },
    })
  })

  test('judges against an active model with another pipeline', async () => {
    const { decision } = await verdictOn(reports(0, 2000), { model: await fitted(reports(0, 300), 'spark2') })
    expect(decision.outcome).toBe('promoted')
  })
})

test('pruning spares the version that was active, however old', () => {
  const catalog = {
    ...EMPTY_CATALOG,
    versions: [1, 2, 3].map((version) => ({ version })),
    active: 1,
    lastVersion: 3,
  }
  expect(withVersion(catalog, { version: 4 }, 3).versions).toEqual([1, 3, 4].map((version) => ({ version })))
})
