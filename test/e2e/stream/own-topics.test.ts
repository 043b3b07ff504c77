import { join } from 'node:path'
import { expect, test } from 'vitest'
import { until } from '../../../tools/rig/wait.ts'
import { spawnServer } from '../../server/support.ts'
import { jsonLines, ok } from '../../support/cli.ts'
import { onBothLogs } from '../../support/logs.ts'
import {
  asJson,
  deskTopics,
  jsonLinesFile,
  labelsOf,
  nestedTickets,
  TICKETS_YAML,
  ticketsConfig,
  withoutCategory,
} from '../../support/own-topics.ts'
import { standInRegistry } from '../../support/registry.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'

const SCORE = ['score', '--until-idle', '--format', 'json']

onBothLogs("a company's own topics", (openLog) => {
  async function open({ yaml = TICKETS_YAML, model = true } = {}) {
    const log = await openLog({ create: false })
    const desk = await deskTopics(log)
    const publish = async (text, ...flags) => {
      const file = join(scratch(), 'model.ssm')
      await ok([
        'fit',
        jsonLinesFile(nestedTickets(0, 150)),
        '--config',
        scratchFile('set.yaml', text),
        '--out',
        file,
      ])
      await log.ok(['models', 'publish', file, ...desk.flags, ...flags])
    }
    if (model) await publish(yaml)
    const send = (rows, keyOf = undefined) =>
      log.broker.append(desk.input, asJson(withoutCategory(rows), keyOf))
    return { log, desk, publish, send }
  }
  const idsOf = (predictions) => predictions.map(({ id }) => Number(id)).sort((a, b) => a - b)
  const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i)

  test('are described, learnt from, scored in order and served, and never written', async () => {
    const { log, desk, send } = await open({ model: false })
    const rows = nestedTickets(0, 400)
    const keyOf = ({ ticket_id }) => (ticket_id % 2 ? `customer-${ticket_id % 7}` : null)
    await send(rows, keyOf)
    await log.broker.append(desk.labels, asJson(labelsOf(rows.slice(0, 300))))
    await log.broker.append(desk.input, [
      { key: Buffer.from('gone'), value: null },
      ...asJson([{ before: rows[0], after: null, op: 'd' }]),
    ])
    const ends = () => Promise.all([desk.input, desk.labels].map((topic) => log.broker.ranges(topic)))
    const before = await ends()

    const blind = await log.cli(['describe', ...desk.flags])
    expect(blind.stdout).toMatch(/customer\.tier +400 /)
    expect(blind.stderr).toMatch(/warning: 400 of the 402 records .* cannot be read \(missing-id\)/)
    const config = ['--config', ticketsConfig()]
    expect(JSON.parse(await log.ok(['describe', ...desk.flags, ...config, '--json']))).toMatchObject({
      ...{ rows: 402, deletions: 2, withoutText: 0, unreadable: {} },
      outcomes: { results: { billing: 100, outage: 100, shipping: 100 } },
    })

    await log.ok(['train', '--until-idle', ...config, ...desk.flags])
    const { stderr } = await log.cli([...SCORE, ...desk.flags])
    expect(stderr).toContain('Stopped after 400 predictions and 0 dead letters. Passed over 2 deletions.')
    const predictions = await desk.predictions()
    const model = join(scratch(), 'model.ssm')
    await log.ok(['models', 'download', '1', '--out', model, ...desk.flags])
    const expected = jsonLines(await ok(['predict', model, jsonLinesFile(rows), '--json']))
    expect(
      predictions.toSorted((a, b) => a.id - b.id).map(({ key, probability }) => ({ key, probability })),
    ).toEqual(expected.map(({ id, probability }, i) => ({ key: keyOf(rows[i]) ?? id, probability })))
    const last = new Map()
    for (const { partition, offset, at } of predictions) {
      expect([at, offset > (last.get(partition) ?? -1)]).toEqual([partition % 2, true])
      last.set(partition, offset)
    }

    const server = await spawnServer(['serve', ...desk.flags], { env: log.env })
    await log.broker.append(desk.labels, asJson(labelsOf(rows.slice(300, 399))))
    expect((await server.post('/v1/outcomes', labelsOf(rows.slice(399)))).status).toBe(202)
    await until(
      'both kinds of label',
      async () => (await server.get('/v1/stats')).body.quality.rolling.rows === 100,
    )
    expect(await server.post('/v1/inspections', rows[0])).toMatchObject({
      status: 409,
      body: { error: { message: expect.stringContaining('is only read') } },
    })
    expect((await ends())[0]).toEqual(before[0])
    expect(await log.records(desk.labels)).toHaveLength(399)
    expect([
      await log.broker.partitions(desk.output),
      await log.broker.hasTopic(log.topics.inspections),
    ]).toEqual([2, false])
  })

  test('a missing input is named, and not created', async () => {
    const { log, desk } = await open({ model: false })
    for (const command of ['score', 'train', 'describe']) {
      const { code, stderr } = await log.cli([command], {
        env: { STREAMSCORE_TOPIC: `inspections=${desk.input}s` },
      })
      expect([code, stderr]).toEqual([1, expect.stringContaining(`There is no topic ${desk.input}s `)])
    }
    expect(await log.broker.hasTopic(`${desk.input}s`)).toBe(false)
  })

  test('--start-from applies only while the group has no offset', async () => {
    const { log, desk, send } = await open()
    await send(nestedTickets(0, 20))
    await log.ok([...SCORE, ...desk.flags, '--start-from', 'latest'])
    await send(nestedTickets(20, 20))
    await log.ok([...SCORE, ...desk.flags, '--start-from', 'latest'])
    expect(idsOf(await desk.predictions())).toEqual(range(20, 40))
  })

  test('--start-from takes a time', async () => {
    const { log, desk } = await open()
    const stamped = asJson(nestedTickets(0, 30)).map((record, i) => ({
      ...record,
      timestamp: Date.UTC(2025, 0, 1 + i),
    }))
    await log.broker.append(desk.input, stamped)
    await log.ok([...SCORE, ...desk.flags, '--start-from', '2025-01-11'])
    expect(idsOf(await desk.predictions())).toEqual(range(10, 30))
    expect(await log.cli([...SCORE, '--start-from', '2025-02-30'])).toMatchObject({ code: 2 })
  })

  test('a second prefix scores the same input in the shadow of the first', async () => {
    const { log, desk, publish, send } = await open()
    const shadow = ['--prefix', `${log.prefix}-shadow`]
    await publish(TICKETS_YAML.replace('{subject} {body.text}', '{subject}'), ...shadow)
    await send(nestedTickets(500, 30))
    await Promise.all([
      log.ok([...SCORE, ...desk.flags]),
      log.ok([...SCORE, ...desk.flags.slice(0, 2), ...shadow]),
    ])
    const [live, tried] = [
      await desk.predictions(),
      await desk.predictions(`${log.prefix}-shadow.predictions`),
    ]
    expect([idsOf(live), idsOf(tried)]).toEqual([range(500, 530), range(500, 530)])
    const of500 = (predictions) => predictions.find(({ id }) => id === '500').probability
    expect(of500(tried)).not.toEqual(of500(live))
  })

  test('dead letters are replayed once, with no write to the input', async () => {
    const { log, desk, send } = await open()
    await send(
      nestedTickets(500, 10).map(({ ticket_id, ...rest }) => rest),
      ({ created_at, subject }) => `${created_at} ${subject}`,
    )
    await log.ok([...SCORE, ...desk.flags])
    expect(await log.deadLetters()).toHaveLength(10)
    const model = join(scratch(), 'keyed.ssm')
    const keyed = jsonLinesFile(
      nestedTickets(0, 150).map(({ ticket_id, ...rest }) => ({ '@key': ticket_id, ...rest })),
    )
    await ok([
      'fit',
      keyed,
      '--config',
      scratchFile('set.yaml', TICKETS_YAML.replace('ticket_id', '"@key"')),
      '--out',
      model,
    ])
    await log.ok(['models', 'publish', model, ...desk.flags])
    const replay = async () =>
      JSON.parse(await log.ok(['dead-letters', 'replay', '--json', '--format', 'json', ...desk.flags]))
    expect([await replay(), await replay()]).toEqual([
      { replayed: 10, skipped: 0 },
      { replayed: 0, skipped: 0 },
    ])
    const predictions = await desk.predictions()
    expect(predictions.filter(({ id, key }) => id === key)).toHaveLength(10)
    expect(await log.records(desk.input)).toHaveLength(10)
  })

  test("only what a role writes is registered, and a refusal has the registry's reason", async () => {
    const { log, desk, send } = await open()
    await send(nestedTickets(500, 3))
    const theirs = { type: 'record', name: 'Theirs', fields: [{ name: 'n', type: 'int' }] }
    const score = async (registry) =>
      log.cli(['score', '--until-idle', ...desk.flags, '--registry', registry.url])

    const taken = await standInRegistry()
    taken.add(`${desk.output}-value`, theirs)
    expect(await score(taken)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/409 Schema being registered is incompatible/),
    })
    const closed = await standInRegistry({ forbidden: [`${desk.output}-value`] })
    expect(await score(closed)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/write the subject \S+scored-value \(403 User is denied/),
    })

    const narrow = await standInRegistry({ forbidden: [`${desk.input}-value`, `${desk.labels}-value`] })
    expect(await score(narrow)).toMatchObject({ code: 0 })
    expect(narrow.subjects()).toEqual([`${desk.output}-value`, `${log.topics.deadLetters}-value`])
  })
})
