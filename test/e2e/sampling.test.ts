import { expect, test } from 'vitest'
import { decodeModel } from '../../ml/model/model-format.ts'
import { ModelStore } from '../../processors/models/model-store.ts'
import { isSampled } from '../../processors/trainer/window/id-sample.ts'
import { cli } from '../support/cli.ts'
import { openLog } from '../support/logs.ts'
import { outcomesOf, reports, unlabelled } from '../support/reports.ts'

const TRAIN = ['train', '--until-idle', '--preset', 'spark', '--audit-interval', 'off']

test('a sample has its share of the ids, and lies within any larger one', () => {
  const ids = Array.from({ length: 20_000 }, (_, i) => String(i))
  const tenth = ids.filter((id) => isSampled(id, 0.1))
  expect(tenth.length / ids.length).toBeCloseTo(0.1, 2)
  expect(tenth.every((id) => isSampled(id, 0.5))).toBe(true)
})

test('train --sample keeps the same ids of Avro, JSON and outcomes, and starts over when it changes', async () => {
  const log = await openLog('embedded')
  const store = new ModelStore(log.broker, log.topics.models)
  const [avro, json, late] = [reports(0, 600), reports(600, 1200), reports(1200, 1800)]
  await log.produce([...avro, ...unlabelled(late)])
  await log.broker.append(log.topics.inspections, [
    ...json.map((record) => ({ key: null, value: Buffer.from(JSON.stringify(record)) })),
    { key: null, value: Buffer.from('neither') },
  ])
  await log.outcomes(outcomesOf(late))
  const ids = reports(0, 1800).map(({ id }) => id)
  const kept = ids.filter((id) => isSampled(id, 0.25))

  const { stderr } = await log.cli([...TRAIN, '--sample', 0.25])
  expect(stderr).toContain('Passed over 1 unreadable report')
  const { trainer } = await store.refresh()
  expect(trainer.labelled).toBe(kept.length)
  // An outcome that was left to wait for a report outside the sample would be held too.
  expect(trainer.checkpoint.records).toBe(kept.length + late.filter(({ id }) => kept.includes(id)).length)
  const { fittedOn } = decodeModel(await store.bytes(1), 'the model')
  expect(ids.filter((id) => fittedOn.has(id))).toEqual(kept)

  await log.ok(TRAIN)
  expect((await store.refresh()).trainer.labelled).toBe(ids.length)
})

test.each(['0', '1.5', '10%'])('train refuses --sample %s', async (given) => {
  const { code, stderr } = await cli(['train', '--sample', given])
  expect(code).toBe(2)
  expect(stderr).toContain('a number above 0 and at most 1')
})
