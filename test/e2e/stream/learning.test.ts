import { expect, test } from 'vitest'
import { ModelStore } from '../../../processors/models/model-store.ts'
import { until } from '../../../tools/rig/wait.ts'
import { onBothLogs } from '../../support/logs.ts'
import {
  fitted,
  flipped,
  metric,
  outcomesOf,
  reports,
  reportsFile,
  unlabelled,
  urlOf,
} from '../../support/reports.ts'

const activeModel = async (log) => {
  const store = await new ModelStore(log.broker, log.topics.models).refresh()
  return store.load(store.catalog.active)
}
const scores = (model) => reports(3900, 3920).map((record) => model.score(record).probability[0])

onBothLogs('the trainer', (open) => {
  test.each(['ahead', 'behind'])(
    'builds the same window with the labels far %s, in other partitions',
    async (side) => {
      const log = await open()
      await log.broker.growTopic(log.topics.outcomes, 5)
      const history = reports(0, 1500)
      const sends = [() => log.outcomes(outcomesOf(history)), () => log.produce(unlabelled(history))]
      for (const send of side === 'ahead' ? sends : sends.reverse()) await send()
      await log.ok(['train', '--audit-interval', 'off', '--until-idle', '--preset', 'spark'])
      expect(scores(await activeModel(log))).toEqual(scores(await fitted(history, 'spark')))
    },
  )

  test('learns corrections and withdrawals, which producing the file again does not undo', async () => {
    const log = await open()
    await log.produce(reports(0, 500))
    await log.outcomes(outcomesOf([...flipped(reports(0, 100)), ...unlabelled(reports(100, 150))]))
    await log.produce(reports(0, 500))
    await log.ok(['train', '--audit-interval', 'off', '--until-idle', '--preset', 'spark'])
    expect(await log.models()).toMatchObject([{ examples: 450 }])
    expect(scores(await activeModel(log))).toEqual(
      scores(await fitted([...flipped(reports(0, 100)), ...reports(150, 500)], 'spark')),
    )
  })

  test("restarts from the window's tail, and rebuilds the same window", async () => {
    const [restarted, fresh] = [await open(), await open()]
    const train = ['train', '--audit-interval', 'off', '--preset', 'spark', '--window', 500, '--margin', 9]
    await restarted.produce(reports(0, 3000))
    await restarted.ok([...train, '--until-idle'])
    await restarted.produce(reports(3000, 3200))
    const trainer = restarted.start([...train, '--port', 0])
    await until('the second model', () => trainer.stderr.includes('Promoted model 2'))
    expect(await metric(await urlOf(trainer), 'messaging_client_consumed_messages_total')).toBeLessThan(1000)

    await fresh.produce(reports(0, 3200))
    await fresh.ok([...train, '--until-idle'])
    expect(scores(await activeModel(restarted))).toEqual(scores(await activeModel(fresh)))
  })

  test('drops its checkpoint when the topics have been made anew', async () => {
    const [old, anew] = [await open(), await open()]
    const train = ['train', '--audit-interval', 'off', '--until-idle', '--window', 200]
    await old.produce(reports(1000, 3000))
    await old.ok(train)
    await anew.broker.append(
      anew.topics.models,
      (await old.records(old.topics.models)).filter(({ key }) => String(key) === 'trainer'),
    )
    await anew.produce(reports(0, 200))
    await anew.ok(train)
    expect(await anew.models()).toMatchObject([{ examples: 200 }])
  })

  test('counts the reports and outcomes that expire', async () => {
    const log = await open()
    const ids = Array.from({ length: 10_007 }, (_, i) => `${i}`)
    await log.produce(
      ids.map((id) => ({ ...reports(0, 1)[0], violations: '', results: null, id: `report-${id}` })),
    )
    await log.outcomes(ids.slice(4).map((id) => ({ id: `outcome-${id}`, results: 'Pass' })))
    const trainer = log.start(['train', '--audit-interval', 'off', '--window', 500, '--port', 0])
    await until('the warning', () =>
      trainer.stderr.includes('7 reports expired with no outcome, and 3 outcomes with no report'),
    )
    expect(await metric(await urlOf(trainer), 'streamscore_expired_joins_total', 'report')).toBe(7)
  })

  test('keeps the good model through a flood of flipped labels, with a guard', async () => {
    const log = await open()
    await log.produce(reports(0, 1000))
    const trainer = log.start([
      'train',
      '--guard',
      reportsFile(reports(3400, 3900)),
      '--refit-interval',
      '200ms',
    ])
    await until('the first model', () => trainer.stderr.includes('Promoted model 1'))
    await log.produce(flipped(reports(1000, 3400)))
    await until('a rejection by the guard', () => /Rejected.*guard file/.test(trainer.stderr))
    const [only, ...others] = await log.models()
    expect(others).toEqual([])
    expect(only).toMatchObject({ version: 1, active: true })
    const { guard } = only.rejections.at(-1)
    expect(guard.loss).toBeGreaterThan(guard.bestLoss + guard.margin)
    expect(await log.ok(['models', 'list'])).toMatch(/rejected +Log loss .* on the guard file/)
    expect(await log.ok(['models', 'show', 1])).toMatch(/Kept against \d+ challenger/)
  })
})
