import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { createLogger } from '../../../base/telemetry/log.ts'
import { EmbeddedBroker } from '../../../broker/embedded/embedded-broker.ts'
import { topicsOf } from '../../../broker/topics.ts'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { ModelStore } from '../../../processors/models/model-store.ts'
import { Health } from '../../../processors/runtime/health.ts'
import { Intake } from '../../../processors/runtime/intake.ts'
import { RecordReader } from '../../../processors/trainer/window/record-reader.ts'
import { restore } from '../../../processors/trainer/window/restore.ts'
import { limitsFor, Window } from '../../../processors/trainer/window/window.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { fixture } from '../../ml/support.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { reports, reportsFile } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'

function logOf(name) {
  const folder = scratch()
  writeFileSync(join(folder, 'log.mdb'), gunzipSync(readFileSync(fixture(`${name}.mdb.gz`))))
  return folder
}

const sizesIn = async (folder) =>
  jsonLines(await ok(['models', 'list', '--json', '--data-dir', folder]))[0].map(({ examples }) => examples)

// The fixture has 30 synthetic reports, an outcome, a dead letter, one model and a checkpoint: format 1 of the
// embedded log and of the models topic, and the first version of each Avro schema. It is never made again.
test('a log of format 1 opens whole, and the stream goes on from it', async () => {
  const folder = logOf('log-v1')
  const run = (...args) => ok([...args, '--data-dir', folder])
  const tail = async (topic) =>
    jsonLines(await run('tail', topic, '--from-beginning', '--until-idle', '--json'))

  const stored = await tail('predictions')
  const inspections = (await tail('inspections')).filter(({ error }) => !error)
  expect([inspections.length, stored.length]).toEqual([30, 30])
  expect(await tail('outcomes')).toEqual([{ id: inspections[0].id, results: 'Fail' }])
  expect(await tail('dead-letters')).toMatchObject([{ code: 'unknown-format', value: btoa('junk') }])
  expect(JSON.parse(await run('models', 'list', '--json'))).toMatchObject([
    { version: 1, active: true, examples: 30 },
  ])

  await run('produce', reportsFile([{ ...inspections[0], id: 'again' }]))
  await run('score', '--until-idle')
  const all = await tail('predictions')
  expect(all).toHaveLength(31)
  expect(all.at(-1).probability).toEqual(stored[0].probability)

  await run('produce', reportsFile(reports(100, 400)))
  await run('train', '--until-idle', '--min-examples', 10, '--margin', 9)
  expect(JSON.parse(await run('models', 'show', 2, '--json')).examples).toBe(331)
})

// 500 labelled reports, 100 withdrawals and 10,100 reports with no label, with --window 5000. The checkpoint, of
// version 1, passes over the withdrawals, and model 2 was fitted on all 500 because of that.
test('a checkpoint of version 1 is not trusted, and the model that it led to is replaced', async () => {
  const folder = logOf('log-v1-withdrawals')
  expect(await sizesIn(folder)).toEqual([400, 500])
  for (const _ of [1, 2]) await ok(['train', '--until-idle', '--window', 5000, '--data-dir', folder])
  expect(await sizesIn(folder)).toEqual([400, 500, 400])
})

// 500 labelled reports and 100 withdrawals, with --window 200.
test('a checkpoint of version 2 gives back its window', async () => {
  const folder = logOf('log-checkpoint-v2')
  const broker = new EmbeddedBroker(folder)
  const topics = topicsOf('streamscore')
  const { checkpoint } = (await new ModelStore(broker, topics.models).refresh()).trainer
  const log = createLogger('silent', 'json')
  const context = { role: 'train', broker, topics, log, decoder: new Decoder(), health: new Health(log) }
  const learner = new Learner(presetRecipe('default'))
  const restoring = {
    context,
    intake: new Intake(context, []),
    reader: new RecordReader(context, learner),
    tidy() {},
    signal: new AbortController().signal,
  }
  const window = await restore(new Window(learner, limitsFor(200, 50)), checkpoint, restoring)
  await broker.close()
  // It kept 300, and 62 of those were then withdrawn.
  expect([window.size, window.withReserve().length]).toEqual([200, 238])
})

test('the trainer carries on from a model file of format 1', async () => {
  const here = ['--data-dir', scratch()]
  await ok(['models', 'publish', fixture('model-v1.ssm'), ...here])
  await ok(['models', 'resume', ...here])
  await ok(['produce', reportsFile(reports(0, 1500)), ...here])
  const { stderr } = await cli(['train', '--until-idle', '--margin', 9, ...here])
  expect(stderr).toMatch(/Promoted model 2 \(1,500 examples\)\. Log loss \S+ against version 1's/)
})
