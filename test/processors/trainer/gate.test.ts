import { describe, expect, test } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { EMPTY_CATALOG, withVersion } from '../../../processors/models/catalog.ts'
import { dropText, planChallenge } from '../../../processors/trainer/promotion/challenge.ts'
import { judge } from '../../../processors/trainer/promotion/gate.ts'
import { Guard } from '../../../processors/trainer/promotion/guard.ts'
import { prepareTrial } from '../../../processors/trainer/promotion/trial.ts'
import { digestOf } from '../../../processors/trainer/window/entry.ts'
import { fitted, flipped, reports, windowOf } from '../../support/reports.ts'

const learner = new Learner(presetRecipe('default'))
const POLICY = { minExamples: 200, minHoldout: 50, maxHoldout: 300, margin: 0.02, guardMargin: 0.03 }
const ids = (rows) => rows.map((row) => (row.record ?? row).id)

async function activeOn(records, preset = 'default', info = {}) {
  const windowDigest = digestOf(windowOf(learner, records).labelled())
  const decision = { outcome: 'promoted', at: 2e12 }
  return { info: { version: 1, decision, windowDigest, ...info }, model: await fitted(records, preset) }
}
const active = await activeOn(reports(0, 1000))

const planOf = (window, current, { final, hasGuard, ...policy } = {}) =>
  planChallenge(window, current, { learner, policy: { ...POLICY, ...policy }, final, hasGuard })
const plan = (records, ...rest) => planOf(windowOf(learner, records), ...rest)
const heldOut = ({ entries, holdout }) => ids(holdout.map((row) => entries[row]))

async function verdictOn(
  records,
  { current = active, guard, bestGuardLoss, by = learner, gone = 0, policy = {} } = {},
) {
  const window = windowOf(learner, records)
  const trial = await prepareTrial(
    window,
    planOf(window, current),
    { policy: { ...POLICY, ...policy }, guard: guard && new Guard(guard, learner.dataset, 'guard') },
    {
      active: current,
      bestGuardLoss,
      fromBeginning: true,
      now: 0,
      reportsOf: async (entries) => entries.map(({ record }, i) => (i < gone ? undefined : record)),
    },
  )
  return judge(by, current && { version: 1, model: current.model }, trial)
}

const ofClass = (result, records) => records.filter(({ results }) => results === result)

describe('planning a challenge', () => {
  test('waits for enough labels, of both classes', () => {
    expect(plan(reports(0, 80))).toEqual({
      waitsFor: 'labels',
      reason: 'Waiting for 200 labelled reports; 80 so far.',
    })
    const passes = reports(0, 2000).filter(({ results }) => results === 'Pass')
    expect(plan(passes, active)).toMatchObject({
      waitsFor: 'both classes',
      reason: expect.stringContaining('one class, Pass'),
    })
  })

  test('holds out the newer half of what the active model has not seen, up to the cap', () => {
    const newest = (records, count) =>
      ids(
        windowOf(learner, records)
          .labelled()
          .filter(({ id }) => !active.model.fittedOn.has(id)),
      ).slice(-count)
    expect(heldOut(plan(reports(0, 1200), active))).toEqual(newest(reports(0, 1200), 100))
    expect(heldOut(plan(reports(0, 3000), active))).toEqual(newest(reports(0, 3000), 300))
    expect(plan(reports(0, 1099), active).waitsFor).toBe('new labels')
    expect(plan(reports(0, 1100), active).holdout).toHaveLength(50)
  })

  test('leaves the challenger half of a class whose reports are all among the newest', () => {
    const fails = ofClass('Fail', reports(2000, 3000)).slice(0, 31)
    const { entries, holdout } = plan(
      [...ofClass('Pass', reports(1000, 2000)).slice(0, 300), ...fails],
      active,
    )
    expect([holdout.length, holdout.filter((row) => entries[row].label === 0).length]).toEqual([165, 16])
  })

  test('keeps the text of few reports, and still of all that it holds out', () => {
    const window = windowOf(learner, reports(0, 3000))
    dropText(window, active.model, POLICY)
    expect(window.withText.size).toBe(300)
    expect(ids([...window.withText]).sort()).toEqual(heldOut(planOf(window, active)).sort())
    expect(window.labelled().filter(({ record }) => record)).toHaveLength(300)
  })

  test('drops no text while there is little, and then keeps that of the newest unseen, whatever order they came in', () => {
    const few = windowOf(learner, reports(0, 900))
    dropText(few, undefined, POLICY)
    expect(few.withText.size).toBe(900)
    const older = reports(1000, 1400).map((record) => ({
      ...record,
      date: `${1999 - (Number(record.id) % 9)}-01-01`,
    }))
    for (const model of [active.model, undefined]) {
      const window = windowOf(learner, [...reports(0, 1000), ...older])
      dropText(window, model, POLICY)
      const unseen = window.labelled().filter(({ id }) => !model?.fittedOn.has(id))
      expect(ids([...window.withText]).sort()).toEqual(ids(unseen.slice(-300)).sort())
    }
  })

  test('keeps a report of exactly --window-age, passes over a hundredth as strays, and bears an empty window', () => {
    const kept = (newest, days) => {
      const history = reports(0, 600).map((record, i) => ({
        ...record,
        date: i < newest ? '2015-01-11' : '2015-01-01',
      }))
      const planned = plan(history, undefined, { windowAgeMs: days * 864e5 })
      return planned.entries?.length ?? planned.waitsFor
    }
    expect([kept(300, 10), kept(300, 9), kept(6, 1), kept(7, 1)]).toEqual([600, 300, 600, 'labels'])
    for (const count of [0, 1])
      expect(plan(reports(0, count), undefined, { windowAgeMs: 1 }).reason).toContain(`${count} so far`)
  })

  test('holds out nothing of a class that has one report', () => {
    const window = windowOf(learner, [
      ...ofClass('Pass', reports(1000, 1400)),
      ofClass('Fail', reports(2000, 2100))[0],
    ])
    const { entries, holdout } = planOf(window, active, { minExamples: 10 })
    expect(new Set(holdout.map((row) => entries[row].label))).toEqual(new Set([1]))
  })

  test('says how many new labels it waits for', () => {
    expect(plan(reports(0, 1030), active).reason).toBe(
      'Waiting for 100 new labels, or for a correction; 30 so far.',
    )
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

  test('goes by the dated reports while they are the most, and otherwise by all', () => {
    const withUndated = (count) => {
      const history = reports(0, 400 + count).map((record, i) => ({
        ...record,
        date: i < 400 ? '2015-01-01' : null,
      }))
      return plan(history, undefined, { windowAgeMs: 730 * 864e5 }).entries.length
    }
    expect([withUndated(300), withUndated(400)]).toEqual([700, 400])
  })

  test('calls for a challenger when the recipe is another', async () => {
    expect(plan(reports(0, 1000), await activeOn(reports(0, 1000), 'spark')).cause).toMatch(/another recipe/)
  })

  test('needs a tenth of --min-examples of each class, and 20 at most', () => {
    const withFails = (fails, policy) =>
      plan(
        [...ofClass('Pass', reports(0, 2000)), ...ofClass('Fail', reports(0, 2000)).slice(0, fails)],
        undefined,
        policy,
      )
    expect(withFails(19)).toEqual({
      waitsFor: 'each class',
      reason: 'Waiting for 20 labelled reports of each class; Fail has 19 so far.',
    })
    expect([
      withFails(20),
      withFails(20, { minExamples: 900 }),
      withFails(5, { minExamples: 50 }),
    ]).toMatchObject(Array(3).fill({ holdout: [] }))
    expect(withFails(4, { minExamples: 41 }).waitsFor).toBe('each class')
    expect(plan(reports(0, 200)).entries).toHaveLength(200)
  })

  test('says what keeps the count of labels down', () => {
    const history = reports(0, 300).map((record, i) => ({
      ...record,
      date: i < 200 ? '2012-01-01' : '2015-01-01',
    }))
    expect(plan(history, undefined, { windowAgeMs: 864e5, hasGuard: true }).reason).toBe(
      'Waiting for 200 labelled reports; 100 so far within --window-age, of 300 in all, not counting those in the guard file.',
    )
  })

  test('does not take reports that slide out of a full window for withdrawals', () => {
    expect(planOf(windowOf(learner, reports(0, 1099), 1000), active).waitsFor).toBe('new labels')
  })

  test.each([
    ['a correction', [...flipped(reports(0, 1)), ...reports(1, 1010)], {}, /corrected or withdrawn/],
    ['a new date', [{ ...reports(0, 1)[0], date: '2001-01-01' }, ...reports(1, 1010)], {}, /corrected/],
    ['a shorter --window-age', reports(0, 1000), { windowAgeMs: 40 * 864e5 }, /shorter than/],
    ['the end of the input', reports(0, 1001), { final: true }, /ended with 1 new label/],
  ])('refits with no holdout after %s', (_, records, policy, cause) => {
    expect(plan(records, active, policy)).toMatchObject({ holdout: [], cause: expect.stringMatching(cause) })
  })

  test('has nothing to do for the very window of the active model, even at the end of the input', () => {
    expect(plan(reports(0, 1000), active, { final: true }).waitsFor).toBe('new labels')
  })

  test('tells what has changed since a model that has no digest by its ids and the times of outcomes', () => {
    const planAfter = (outcome, records, outcomes = []) => {
      const window = windowOf(learner, records)
      for (const [id, timestamp] of outcomes)
        window.addOutcome({ id, results: 'Fail' }, { topic: 'outcomes', timestamp, partition: 0, offset: 0 })
      const info = { version: 1, decision: { outcome, at: 2e12 } }
      return planOf(window, { ...active, info }).waitsFor ?? 'a refit'
    }
    const [{ id }] = reports(0, 1)
    expect(
      planAfter('promoted', reports(0, 1000), [
        [id, 2e12],
        ['other', 3e12],
      ]),
    ).toBe('new labels')
    expect(planAfter('promoted', reports(0, 990))).toBe('a refit')
    expect(planAfter('published', reports(0, 990))).toBe('new labels')
    expect(planAfter('published', reports(0, 990), [[id, 2e12 + 1]])).toBe('a refit')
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
    expect(heldOut(plan(reports(0, 2000), active)).filter((id) => fits[0].fittedOn.has(id))).toEqual([])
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
    expect((await verdictOn(flood, { guard: reports(3000, 3500) })).decision).toMatchObject({
      outcome: 'rejected',
      guard: { rows: 500 },
    })
  })

  test('holds a model to the best guard loss so far, not to the last', async () => {
    expect((await verdictOn(reports(0, 2000), { guard: reports(3000, 3500) })).decision.outcome).toBe(
      'promoted',
    )
    expect(
      (await verdictOn(reports(0, 2000), { guard: reports(3000, 3500), bestGuardLoss: 0.01 })).decision,
    ).toMatchObject({ outcome: 'rejected', guard: { bestLoss: 0.01 } })
  })

  test('rejects exactly when the challenger is worse by more than the margin', async () => {
    const history = [...reports(0, 1000), ...flipped(reports(1000, 1200)), ...reports(1200, 1400)]
    const { activeLoss, challengerLoss } = (await verdictOn(history)).decision.holdout
    const outcomeAt = async (margin) => (await verdictOn(history, { policy: { margin } })).decision.outcome
    const gap = challengerLoss - activeLoss
    expect(gap).toBeGreaterThan(0.01)
    expect([await outcomeAt(gap - 1e-6), await outcomeAt(gap + 1e-6)]).toEqual(['rejected', 'promoted'])
  })

  test("gives the losses of the two models' own scores, on the holdout and on the guard", async () => {
    const loss = (model, records) =>
      records.reduce(
        (sum, each) => sum - Math.log(model.score(each).probability[each.results === 'Fail' ? 0 : 1]),
        0,
      ) / records.length
    const guard = reports(3000, 3500)
    const { decision, model } = await verdictOn(reports(0, 1200), { guard })
    const held = new Set(heldOut(plan(reports(0, 1200), active)))
    expect(decision.holdout.activeLoss).toBeCloseTo(
      loss(
        active.model,
        reports(0, 1200).filter(({ id }) => held.has(id)),
      ),
      9,
    )
    expect(decision.guard.loss).toBeCloseTo(loss(model, guard), 9)
    expect(decision.guard.bestLoss).toBeCloseTo(Math.min(loss(model, guard), loss(active.model, guard)), 9)
    const outcomeAt = async (best) =>
      (await verdictOn(reports(0, 1200), { guard, bestGuardLoss: decision.guard.loss - best })).decision
        .outcome
    expect([await outcomeAt(0.0301), await outcomeAt(0.0299)]).toEqual(['rejected', 'promoted'])
  })

  test("never takes the active model's loss on guard rows that it was fitted on for the best", async () => {
    const { decision } = await verdictOn(reports(300, 2000), { guard: reports(0, 300) })
    expect(decision).toMatchObject({ outcome: 'promoted', guard: { bestLoss: decision.guard.loss } })
  })

  test('compares on what is left of the holdout, as long as that is enough', async () => {
    expect((await verdictOn(reports(0, 1200), { gone: 50 })).decision.holdout.rows).toBe(50)
    const { decision } = await verdictOn(reports(0, 1200), { gone: 51 })
    expect(decision).toEqual({
      outcome: 'promoted',
      at: 0,
      reason: expect.stringContaining('gone from the topic'),
    })
  })

  test('does not let a model that learned nothing replace one that did, unjudged', async () => {
    const blank = reports(0, 1000).map((record) => ({ ...record, violations: '' }))
    const reason = expect.stringContaining('Nothing was learned')
    expect((await verdictOn(blank)).decision).toMatchObject({ outcome: 'rejected', reason })
    expect((await verdictOn(blank, { current: null })).decision).toMatchObject({
      outcome: 'promoted',
      reason,
    })
    expect((await verdictOn(blank.slice(9), { current: await activeOn(blank) })).decision.outcome).toBe(
      'promoted',
    )
  })

  test('fits the challenger on the dates and ids of the rows that are not held out', async () => {
    const given = []
    const by = {
      fit(examples, options) {
        given.push(examples)
        return learner.fit(examples, options)
      },
    }
    await verdictOn(reports(0, 1200), { by })
    const [part, whole] = given
    expect(part.dates).toEqual(whole.dates.subarray(0, 1100))
    expect(part.idHashes).toEqual(whole.idHashes.subarray(0, 2200))
  })

  test.each([
    [true, 'promoted', true],
    [false, 'promoted', false],
    [true, 'published', false],
  ])(
    'a guard with no ids, read from the beginning: %s, and a model that was %s',
    async (fromBeginning, outcome, isNew) => {
      const rows = reports(5000, 5100).map((record, i) => ({ ...record, id: `0123456789abcdef-${i}` }))
      const current = { ...active, info: { ...active.info, decision: { outcome } } }
      const window = windowOf(learner, reports(0, 1200))
      const circumstances = { active: current, fromBeginning, now: 0, reportsOf: async () => [] }
      const learning = { policy: POLICY, guard: new Guard(rows, learner.dataset, 'guard') }
      expect(
        (await prepareTrial(window, planOf(window, current), learning, circumstances)).guard.newToActive,
      ).toBe(isNew)
    },
  )

  test("starts each fit from the last model, unless that has seen the guard's rows", async () => {
    const startsOf = async (guard) => {
      const [starts, fits] = [[], []]
      const fit = (examples, options) => {
        starts.push(options.warmStart)
        return fits[fits.push(learner.fit(examples, options)) - 1]
      }
      await verdictOn(reports(300, 1200), { guard, by: { fit } })
      return starts.map((start) => (start === active.model ? 'active' : start && fits.indexOf(start)))
    }
    expect(await startsOf(undefined)).toEqual(['active', 0])
    expect(await startsOf(reports(3000, 3100))).toEqual(['active', 0])
    expect(await startsOf(reports(0, 100))).toEqual([undefined, 0])
  })

  test('promotes a tie, on the holdout and on the guard, and gives no more reasons than it has', async () => {
    const policy = { margin: 0, guardMargin: 0 }
    const by = { fit: () => active.model }
    const { decision } = await verdictOn(reports(0, 1200), { by, policy, guard: reports(3000, 3100) })
    expect(decision).toMatchObject({
      outcome: 'promoted',
      reason: expect.stringMatching(/held-out labels\. Log loss/),
    })
  })

  test('lets a model that learned nothing win a comparison, and says that it learned nothing', async () => {
    const empty = await fitted(reports(0, 300).map((record) => ({ ...record, violations: '' })))
    const { decision } = await verdictOn(reports(0, 1200), {
      by: { fit: () => empty },
      policy: { margin: 9 },
    })
    expect(decision).toMatchObject({
      outcome: 'promoted',
      reason: expect.stringContaining('Nothing was learned'),
    })
  })

  test('a guard with some ids missing knows its rows by their content, and no others', () => {
    const [one, two, three] = reports(0, 3)
    const rows = [
      { ...one, results: 'Fail' },
      { ...two, id: '0123456789abcdef', results: 'Pass' },
      { ...two, id: '0123456789abcdef-2', name: 'Next door', results: 'Pass' },
    ]
    const guard = new Guard(rows, learner.dataset, 'guard')
    expect(guard.holds(three)).toBe(false)
    expect([guard.holds(three), guard.isNewTo({ fittedOn: new Set([three.id]) }, true)]).toEqual([
      false,
      true,
    ])
    expect([two, { ...two, id: 'x', name: 'Next door' }].map(guard.holds)).toEqual([true, true])
    expect(guard.isNewTo({ fittedOn: new Set(['x']) }, true)).toBe(false)
  })

  test('rejects a first model that is not finite', async () => {
    const passes = await fitted(ofClass('Pass', reports(0, 500)))
    const { decision } = await verdictOn(reports(0, 400), { current: null, by: { fit: () => passes } })
    expect(decision).toMatchObject({ outcome: 'rejected', reason: 'The fit is not finite.' })
  })

  test('rejects a fit that is not finite', async () => {
    const passes = await fitted(reports(0, 500).filter(({ results }) => results === 'Pass'))
    expect(await verdictOn(reports(0, 2000), { by: { fit: () => passes } })).toEqual({
      decision: { outcome: 'rejected', at: 0, reason: 'The fit is not finite.' },
    })
  })

  test('judges against an active model with another pipeline', async () => {
    const { decision } = await verdictOn(reports(0, 2000), {
      current: await activeOn(reports(0, 300), 'spark2'),
    })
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
