import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { jsonLines, ok } from '../../support/cli.ts'
import { reports, reportsFile } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'

// The fixture has 30 synthetic reports, an outcome, a dead letter, one model and a checkpoint: format 1 of the
// embedded log and of the models topic, and the first version of each Avro schema. It is never made again.
test('a log of format 1 opens whole, and the stream goes on from it', async () => {
  const folder = scratch()
  writeFileSync(
    join(folder, 'log.mdb'),
    gunzipSync(readFileSync(new URL('../../fixtures/log-v1.mdb.gz', import.meta.url))),
  )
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
