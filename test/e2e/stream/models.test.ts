import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { StreamscoreError } from '../../../base/errors.ts'
import { encodeModel } from '../../../ml/model/model-format.ts'
import { addition, changeModels, publishModel } from '../../../processors/models/model-changes.ts'
import { ModelStore, sha256 } from '../../../processors/models/model-store.ts'
import { until } from '../../../tools/rig/wait.ts'
import { dieAt, onBothLogs } from '../../support/logs.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { fitted, metric, modelFile, reports, urlOf } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'

const storeOf = (log, broker = log.broker) => new ModelStore(broker, log.topics.models)
const about = {
  preset: 'test',
  classes: ['Fail', 'Pass'],
  examples: 0,
  decision: { outcome: 'published', at: 0, reason: '' },
}
const publish = (store, model, keep = 20) =>
  changeModels(store, (catalog) => addition(store, catalog, { ...about, model }, keep))

onBothLogs('the models topic', (open) => {
  test('carries a model of 10 MB whole', async () => {
    const log = await open()
    const bytes = randomBytes(10 << 20)
    await publish(storeOf(log), bytes)
    expect(sha256(await (await storeOf(log).refresh()).bytes(1))).toBe(sha256(bytes))
  })

  test('never gives one number to two models, however many publish at once', async () => {
    const log = await open()
    const models = Array.from({ length: 5 }, () => randomBytes(600_000))
    const versions = (await Promise.all(models.map((bytes) => publish(storeOf(log), bytes)))).map(
      ({ active }) => active,
    )
    expect(versions.toSorted()).toEqual([1, 2, 3, 4, 5])
    const store = await storeOf(log).refresh()
    for (const [i, version] of versions.entries())
      expect(sha256(await store.bytes(version))).toBe(sha256(models[i]))
  })

  test('does not publish twice when the answer to a commit is lost', async () => {
    const log = await open()
    const deaf = new Proxy(log.broker, {
      get: (broker, name) =>
        name !== 'transactor'
          ? broker[name].bind(broker)
          : async (id) => {
              const transactor = await broker.transactor(id)
              return {
                commit: (writes) =>
                  transactor
                    .commit(writes)
                    .then(() => Promise.reject(new StreamscoreError('unavailable', 'Lost.'))),
              }
            },
    })
    await publish(storeOf(log, deaf), randomBytes(10))
    expect((await storeOf(log).refresh()).catalog.lastVersion).toBe(1)
  })

  test('shows a catalog even if it is replaced during the read', async () => {
    const log = await open()
    await publish(storeOf(log), randomBytes(10))
    const stale = [await log.broker.ranges(log.topics.models)]
    await publish(storeOf(log), randomBytes(10))
    const late = {
      ranges: async (topic) => stale.pop() ?? log.broker.ranges(topic),
      reader: () => log.broker.reader(),
    }
    expect((await storeOf(log, late).refresh()).catalog.active).toBe(2)
  })

  test('prunes old versions, and keeps counting', async () => {
    const log = await open()
    for (let i = 0; i < 4; i++) await publish(storeOf(log), randomBytes(10), 2)
    expect((await log.models()).map(({ version, active }) => [version, active])).toEqual([
      [3, false],
      [4, true],
    ])
    expect(await log.cli(['models', 'rollback', 1])).toMatchObject({
      code: 1,
      stderr: 'error: Model version 1 has been pruned. Versions kept: 3, 4.\n',
    })
  })

  test('leaves the old model serving when a new one is half written or damaged', async () => {
    const log = await open()
    await publish(storeOf(log), encodeModel(await fitted(reports(0, 300))))
    const scorer = log.start(['score', '--port', 0])
    const url = await urlOf(scorer)
    const killed = await log.cli(['models', 'publish', await modelFile(reports(0, 600))], {
      node: dieAt('sent'),
    })
    expect(killed.signal).toBe('SIGKILL')
    expect((await log.models()).map(({ version }) => version)).toEqual([1])

    await publish(storeOf(log), randomBytes(1000))
    await until('the complaint', () => scorer.stderr.includes('Version 1 stays in use'))
    await log.produce(reports(1000, 1001))
    expect(await until('a prediction', async () => (await log.predictions())[0])).toMatchObject({
      modelVersion: 1,
    })
    expect(await metric(url, 'streamscore_model_version')).toBe(1)
  })

  test.skipIf(lacksShared())('takes a model from Spark, whose predictions are never in-sample', async () => {
    const log = await open()
    const model = join(scratch(), 'imported.ssm')
    await log.ok(['spark', 'import', shared('spark/saved-by-2.4/model'), '--out', model])
    await log.ok(['models', 'publish', model])
    await log.broker.append(log.topics.inspections, [
      { key: null, value: Buffer.from('{"id":1,"text":"spark i j k"}') },
    ])
    await log.ok(['score', '--until-idle'])
    const { probability, inSample } = await until('a prediction', async () => (await log.predictions())[0])
    expect(probability[0]).toBeCloseTo(0.1596407738787, 12)
    expect(inSample).toBe(false)
  })

  test('refuses a model whose classes are the other way round', async () => {
    const store = storeOf(await open())
    await changeModels(store, (catalog) =>
      addition(store, catalog, { ...about, classes: ['Pass', 'Fail'], model: randomBytes(9) }, 20),
    )
    await expect(publishModel(store, await fitted(reports(0, 300)))).rejects.toThrow(/the other way round/)
  })

  test('a rollback reaches every scorer, and holds until resume', async () => {
    const log = await open()
    const urls = await Promise.all([1, 2].map(() => urlOf(log.start(['score', '--port', 0]))))
    const allOn = (version) =>
      until(`version ${version}`, async () =>
        (await Promise.all(urls.map((url) => metric(url, 'streamscore_model_version')))).every(
          (each) => each === version,
        ),
      )
    const trainOn = async (records) => {
      await log.produce(records)
      return (await log.cli(['train', '--until-idle'])).stderr
    }
    await trainOn(reports(0, 300))
    await trainOn(reports(300, 1500))
    await allOn(2)
    expect(await log.ok(['models', 'rollback', 1])).toContain('Version 1 is active, and held')
    await allOn(1)
    expect(await trainOn(reports(1500, 2500))).toContain('Version 1 is held')
    await log.ok(['models', 'resume'])
    expect(await trainOn([])).toContain('Promoted model 3')
    await allOn(3)

    const out = join(scratch(), 'model.ssm')
    await log.ok(['models', 'download', 2, '--out', out])
    expect(sha256(readFileSync(out))).toBe(JSON.parse(await log.ok(['models', 'show', 2, '--json'])).sha256)
  })
})
