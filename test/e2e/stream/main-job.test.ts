import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { backlog } from '../../../processors/scorer/backlog.ts'
import { until } from '../../../tools/rig/wait.ts'
import { jsonLines } from '../../support/cli.ts'
import { onBothLogs } from '../../support/logs.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { POISON } from '../../support/poison.ts'
import { modelFile, reports } from '../../support/reports.ts'

const scored = (log, count) =>
  until(`${count} predictions`, async () => (await log.predictions()).length >= count)

/** Each input has one prediction, in its own partition and order. */
async function expectExactlyOnce(log) {
  const inputs = await log.records(log.topics.inspections)
  const byPartition = (a, b) => a.partition - b.partition
  const outputs = await until('every prediction', async () => {
    const all = await log.predictions()
    return all.length >= inputs.length && all
  })
  expect(
    outputs.sort(byPartition).map(({ partition, offset, id }) => `${partition}/${offset}/${id}`),
  ).toEqual(inputs.sort(byPartition).map(({ partition, offset, key }) => `${partition}/${offset}/${key}`))
}

onBothLogs('the main job', (open) => {
  test.skipIf(lacksShared())("gives Spark's probabilities for the Chicago data", async () => {
    const log = await open({ partitions: 6, create: false })
    await log.ok(['produce', shared('data/chicago/inspections-2010-2021.csv')])
    await log.ok(['train', '--preset', 'spark', '--until-idle'])
    await log.ok(['produce', shared('data/chicago/inspections-2022.csv')])
    await log.ok(['score', '--until-idle'])

    const predictions = jsonLines(
      await log.ok(['tail', 'predictions', '--from-beginning', '--until-idle', '--json']),
    )
    const byId = new Map(predictions.map((prediction) => [prediction.id, prediction]))
    expect([predictions.length, byId.size]).toEqual([7434, 7434])
    expect(predictions.filter(({ inSample }) => inSample)).toHaveLength(5798)
    const sparks = parse(readFileSync(shared('spark/tutorial/predictions.csv')), { columns: true })
    expect(sparks).toHaveLength(836)
    for (const { id, prediction, probability0 } of sparks) {
      expect(byId.get(id)).toMatchObject({ prediction: Number(prediction), modelVersion: 1, inSample: false })
      expect(Math.abs(byId.get(id).probability[0] - probability0)).toBeLessThan(1e-9)
    }
    expect(await log.models()).toMatchObject([{ version: 1, active: true, examples: 5798 }])
  })

  test('a scorer waits for a model, and a refit changes its probabilities as well as its version', async () => {
    const log = await open()
    const scorer = log.start(['score'])
    log.start(['train', '--refit-interval', '200ms'])
    await until('the scorer to wait', () => scorer.stderr.includes('Waiting for a model'))
    const [probe] = reports(3000, 3100).filter(({ violations }) => violations.length > 200)
    let probes = 0
    const scoreProbe = async () => {
      const id = `probe-${probes++}`
      await log.produce([{ ...probe, id, results: null }])
      return until(id, async () => (await log.predictions()).find((prediction) => prediction.id === id))
    }
    await log.produce(reports(0, 250))
    const before = await scoreProbe()
    await log.produce(reports(250, 2500))
    const after = await until('a new version', async () =>
      [await scoreProbe()].find(({ modelVersion }) => modelVersion > before.modelVersion),
    )
    expect(after.probability[0]).not.toBe(before.probability[0])
  })

  test('nothing is lost or doubled after kill -9 in mid-stream, a member joining, or SIGTERM', async () => {
    const log = await open()
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    let sent = 0
    let flowing = true
    const flow = (async () => {
      for (; flowing; sent += 20) {
        await log.produce(reports(0, 20).map((record, i) => ({ ...record, id: `${sent + i}` })))
        await new Promise((resolve) => setTimeout(resolve, 25))
      }
    })()
    const killed = log.start(['score'])
    await scored(log, 200)
    killed.child.kill('SIGKILL')

    const stopped = log.start(['score'])
    await until('the second scorer', () => stopped.stderr.includes('Scoring with model'))
    const joining = log.start(['score'])
    await until('the third scorer', () => joining.stderr.includes('Scoring with model'))
    stopped.child.kill('SIGTERM')
    expect(await stopped.done).toMatchObject({ code: 0, stderr: expect.stringContaining('Stopped after') })
    flowing = false
    await flow
    await until('no backlog', async () => (await backlog(log.broker, log.topics)) === 0)
    await expectExactlyOnce(log)
  })

  test('the scorer gives its outputs as many partitions as its input', async () => {
    const log = await open({ partitions: 1 })
    await log.broker.growTopic(log.topics.inspections, 4)
    await log.produce(reports(0, 100))
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    await log.ok(['score', '--until-idle'])
    await until('the new partitions', async () => (await log.broker.partitions(log.topics.predictions)) === 4)
    await expectExactlyOnce(log)
  })

  test.each(['avro', 'json'])(
    'each unreadable record is one dead letter in %s, and stops no role',
    async (format) => {
      const log = await open({ partitions: 1 })
      const headers = [
        { key: 'traceparent', value: Buffer.from(`00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`) },
      ]
      const poison = POISON.map(({ name, value }) => ({ key: Buffer.from(name), value }))
      await log.broker.append(log.topics.inspections, [
        ...poison,
        { key: null, value: Buffer.from('{"inspection_id":5}'), headers },
      ])
      await log.broker.append(log.topics.outcomes, poison)
      await log.produce(reports(0, 300))
      await log.ok(['train', '--until-idle'])
      await log.ok(['score', '--until-idle', '--format', format])
      await scored(log, 301)

      const letters = await log.deadLetters()
      expect(letters.map(({ offset, code, key }) => [offset, code, String(key)])).toEqual(
        POISON.map(({ code, name }, offset) => [offset, code, name]),
      )
      expect(letters.filter(({ truncated }) => truncated).map(({ code }) => code)).toEqual(['too-large'])
      expect(letters[0]).toMatchObject({
        topic: log.topics.inspections,
        partition: 0,
        value: POISON[0].value,
      })
      const [first] = await log.records(log.topics.predictions)
      expect(first).toMatchObject({ key: Buffer.from('5'), headers })
      expect(first.value[0]).toBe(format === 'json' ? 0x7b : 0xc3)
      expect(await log.ok(['tail', 'inspections', '--from-beginning', '--until-idle'])).toContain(
        'unreadable, null-value',
      )

      const replay = async () => JSON.parse(await log.ok(['dead-letters', 'replay', '--json']))
      expect(await replay()).toEqual({ replayed: POISON.length - 1, skipped: 1 })
      expect(await replay()).toEqual({ replayed: 0, skipped: 0 })
      expect(await log.records(log.topics.inspections)).toHaveLength(301 + 2 * POISON.length - 1)
    },
  )

  test('with nothing to work on, --until-idle says why and exits 1', async () => {
    const log = await open()
    const failure = async (args) => {
      const { code, stderr } = await log.cli([...args, '--until-idle', '--log-level', 'silent'])
      return `${code} ${stderr}`
    }
    expect(await failure(['score'])).toMatch(/^1 error: There is no model in \S+ to score with\..*\n$/)
    await log.produce(
      reports(0, 1000)
        .filter(({ results }) => results === 'Fail')
        .slice(0, 80),
    )
    expect(await failure(['train'])).toBe(
      '1 error: No model can be fitted. Waiting for 200 labelled reports; 80 so far.\n',
    )
    expect(await failure(['train', '--min-examples', 50])).toMatch(/^1 error: .* of one class, Fail\.\n$/)
  })
})
