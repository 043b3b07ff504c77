import fc from 'fast-check'
import { expect, test } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { Window } from '../../../processors/trainer/window/window.ts'
import { inspection } from '../../../schemas/records.ts'
import { referenceWindow } from '../../../tools/rig/reference-window.ts'

const learner = new Learner(presetRecipe('spark'))
const LIMITS = { size: 4, reserve: 3, waiting: 3 }

const step = fc.record({
  kind: fc.constantFrom('report', 'outcome', 'correct', 'reopen'),
  id: fc.constantFrom(...'abcdefghij'),
  label: fc.constantFrom(0, 1, null),
})

test("corrections change the reference window's labels and nothing else, whenever they come", () => {
  const holds = (steps) => {
    const window = new Window(learner, LIMITS)
    const corrections = new Map()
    const logged = []
    for (const [offset, { kind, id, label }] of steps.entries()) {
      const origin = { topic: 'log', timestamp: offset, partition: 0, offset }
      const results = learner.dataset.classes[label] ?? null
      if (kind === 'report') window.addReport(inspection({ id, results, violations: id }), origin)
      else if (kind === 'outcome') window.addOutcome({ id, results }, origin)
      else if (kind === 'reopen' || label === null) corrections.delete(id)
      else corrections.set(id, { from: label, to: 1 - label, timestamp: offset })
      if (kind === 'report' || kind === 'outcome') logged.push({ kind, id, label, ...origin })
      else window.correct(new Map(corrections))
    }
    const expected = referenceWindow(logged, LIMITS).map(({ id, label }) => [
      id,
      corrections.get(id)?.from === label ? 1 - label : label,
    ])
    expect(window.labelled().map(({ id, label }) => [id, label])).toEqual(expected)
  }
  fc.assert(fc.property(fc.array(step, { minLength: 20, maxLength: 80 }), holds), { seed: 19, numRuns: 200 })
})
