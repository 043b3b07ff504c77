import { expect, test } from 'vitest'
import { createLogger } from '../../../base/telemetry/log.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { Health } from '../../../processors/runtime/health.ts'
import { limitsFor } from '../../../processors/trainer/window/window.ts'
import { WindowFeed } from '../../../processors/trainer/window/window-feed.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { openLog } from '../../support/logs.ts'
import { reports } from '../../support/reports.ts'

test('on a long backlog, only the reports that could be held out keep their text', async () => {
  const { broker, topics, produce } = await openLog('embedded', { partitions: 1 })
  const [first] = reports(0, 1)
  const sent = Array.from({ length: 1500 }, (_, i) => ({
    ...first,
    id: `${i}`,
    date: null,
    results: 'Pass',
    name: 'n'.repeat(10_000),
  }))
  await produce(sent)
  const log = createLogger('silent', 'json')
  const context = {
    role: 'train',
    broker,
    topics,
    log,
    decoder: new Decoder(),
    health: new Health(log),
  }
  const learner = new Learner(presetRecipe('spark'))
  const feed = new WindowFeed(context, {
    learner,
    limits: limitsFor(2000, 1),
    checkpoint: undefined,
    maxHoldout: 100,
  })
  const stop = new AbortController()
  const running = feed.run(stop.signal, () => {})
  const window = await feed.caughtUp(stop.signal)
  stop.abort()
  await running

  const ids = [...window.withText].map(({ id }) => id)
  expect(window.size).toBe(sent.length)
  expect(ids.slice(-200)).toEqual(sent.slice(-200).map(({ id }) => id))
  expect(ids.length).toBeLessThan(sent.length / 2)
})
