// A restore that fails falls back to reading everything, which gives the same window. So it is tested by itself.
import { expect, test } from 'vitest'
import { createLogger } from '../../../base/telemetry/log.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { Health } from '../../../processors/runtime/health.ts'
import { Intake } from '../../../processors/runtime/intake.ts'
import { checkpointOf, heldIn, isReadable } from '../../../processors/trainer/window/checkpoint.ts'
import { RecordReader } from '../../../processors/trainer/window/record-reader.ts'
import { restore } from '../../../processors/trainer/window/restore.ts'
import { limitsFor, Window } from '../../../processors/trainer/window/window.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { openLog } from '../../support/logs.ts'
import { reports, unlabelled } from '../../support/reports.ts'

const learner = new Learner(presetRecipe('default'))
const LIMITS = { size: 5, reserve: 2, waiting: 2 }
const ROWS = reports(0, 14).map((report, i) => ({ ...report, id: `r${i}`, date: `2020-01-${10 + i}` }))

/** Twelve labelled reports, three of them by outcomes, then two that wait, and an outcome with no report. */
async function filled() {
  const log = await openLog('embedded', { partitions: 1 })
  const { broker, topics } = log
  const quiet = createLogger('silent', 'json')
  const context = {
    role: 'train',
    broker,
    topics,
    log: quiet,
    decoder: new Decoder(),
    health: new Health(quiet),
  }
  const reader = new RecordReader(context, learner)
  await log.produce([...ROWS.slice(0, 9), ...unlabelled(ROWS.slice(9))])
  await log.outcomes(['r11', 'r0', 'r10', 'r9', 'unknown'].map((id) => ({ id, results: 'Fail' })))
  const [given, labels] = [await log.records(topics.inspections), await log.records(topics.outcomes)]
  const window = new Window(learner, LIMITS)
  const add = (topic, record) => reader.addTo(window, { topic, partition: 0 }, record)
  add(topics.inspections, given[0])
  add(topics.outcomes, labels[1])
  for (const [row, outcome] of [
    [11, 0],
    [10, 2],
    [9, 3],
  ]) {
    add(topics.inspections, given[row])
    add(topics.outcomes, labels[outcome])
  }
  for (const record of given.slice(1)) add(topics.inspections, record)
  add(topics.outcomes, labels[4])
  const positions = [
    { topic: topics.inspections, partition: 0, offset: 14 },
    { topic: topics.outcomes, partition: 0, offset: 5 },
  ]
  const restored = (checkpoint, signal = new AbortController().signal) =>
    restore(new Window(learner, LIMITS), checkpoint, {
      context,
      intake: new Intake(context, []),
      reader,
      tidy() {},
      signal,
    })
  return { window, positions, checkpoint: checkpointOf(window, positions), restored }
}

const stateOf = (window) => ({
  examples: window.withReserve().map(({ id, label }) => `${id} ${label}`),
  outcomes: [...window.outcomes()].map(({ id, joined }) => `${id} ${joined}`).sort(),
  ...{ size: window.size, waiting: window.waiting, watermark: window.watermark, limits: window.limits },
})

test('a checkpoint names each record that is held, and which outcomes are early', async () => {
  const { checkpoint } = await filled()
  expect(heldIn(checkpoint.partitions[0])).toEqual(
    [5, 6, 7, 8, 9, 10, 11, 12, 13].map((offset) => ({ offset, early: false })),
  )
  expect(heldIn(checkpoint.partitions[1])).toEqual(
    [0, 1, 2, 3, 4].map((offset) => ({ offset, early: offset === 4 })),
  )
  expect(checkpoint).toMatchObject({ records: 14, reserve: 2, watermark: { id: 'r4' } })
  expect([checkpoint, { ...checkpoint, version: 1 }, undefined].map(isReadable)).toEqual([true, false, false])
})

test('restoring it gives the very window, though more reports had to wait for outcomes than may', async () => {
  const { window, checkpoint, restored } = await filled()
  expect(stateOf(window)).toMatchObject({ size: 5, waiting: { reports: 2, outcomes: 1 } })
  expect(stateOf(await restored(checkpoint))).toEqual(stateOf(window))
})

test('it is not used if the topics do not hold what it says, or when the trainer is stopping', async () => {
  const { checkpoint, restored } = await filled()
  const [ofReports, ofOutcomes] = checkpoint.partitions
  const changes = [
    { digest: checkpoint.digest + 1 },
    { records: checkpoint.records + 1 },
    { partitions: [{ ...ofReports, offset: 15 }, ofOutcomes] },
    { partitions: [ofReports, { ...ofOutcomes, partition: 1 }] },
    { partitions: [ofReports, { ...ofOutcomes, topic: 'another' }] },
  ]
  for (const change of changes) expect(await restored({ ...checkpoint, ...change })).toBeUndefined()
  expect(await restored(checkpoint, AbortSignal.abort())).toBeUndefined()
})

test('one that would not fit in a message is not made', async () => {
  const { window, positions } = await filled()
  const many = Array.from({ length: 8000 }, (_, partition) => ({ ...positions[0], partition }))
  expect(checkpointOf(window, [...many.slice(0, 4000), positions[1]])).toBeDefined()
  expect(checkpointOf(window, [...many, positions[1]])).toBeUndefined()
})

test('the reserve is a tenth of the window, and at least two holdouts', () => {
  expect([limitsFor(100_000, 50).reserve, limitsFor(200, 50).reserve]).toEqual([10_000, 100])
})

test('the revision moves when a label does, and only then', async () => {
  const { window } = await filled()
  const movesWith = (results, offset) => {
    const { revision } = window
    window.addOutcome({ id: 'r11', results }, { topic: 'outcomes', timestamp: 9e12, partition: 0, offset })
    return window.revision !== revision
  }
  expect([movesWith('Fail', 5), movesWith('Pass', 6), movesWith('Fail', 6), movesWith(null, 7)]).toEqual([
    false,
    true,
    false,
    true,
  ])
})
