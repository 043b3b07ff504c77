// The same rows, sent down every way in, give the same records and the same probabilities.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import avro from 'avsc'
import { stringify } from 'csv-stringify/sync'
import { describe, expect, test } from 'vitest'
import { Classifier } from '../../index.ts'
import { confluentHeader } from '../../schemas/codec/avro-schemas.ts'
import { socrata } from '../producers/portal/socrata.ts'
import { spawnServer } from '../server/support.ts'
import { caseFile } from '../support/cases.ts'
import { cli, jsonLines, ok } from '../support/cli.ts'
import { openLog } from '../support/logs.ts'
import { asJson, jsonLinesFile, nestedTickets, TICKETS_YAML, ticketsConfig } from '../support/own-topics.ts'
import { standInRegistry } from '../support/registry.ts'
import { modelFile, reports } from '../support/reports.ts'
import { scratch, scratchFile } from '../support/scratch.ts'

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
})
const TICKET = record('Ticket', {
  ticket_id: 'long',
  created_at: { type: 'long', logicalType: 'timestamp-millis' },
  subject: ['null', 'string'],
  body: record('Body', { text: 'string' }),
  customer: record('Customer', { tier: { type: 'enum', name: 'Tier', symbols: ['basic', 'gold'] } }),
  category: ['null', 'string'],
})

const flat = ({ body, customer, ...rest }) => ({
  ...rest,
  'body.text': body.text,
  'customer.tier': customer.tier,
})
const tail = async (log, kind, ...flags) =>
  jsonLines(await log.ok(['tail', kind, '--from-beginning', '--until-idle', '--json', ...flags]))
const rawLines = (name) =>
  readFileSync(caseFile(name), 'utf8')
    .trim()
    .split('\n')
    .map((line) => ({ key: null, value: Buffer.from(line) }))

async function fitTo(...args) {
  const model = join(scratch(), 'model.ssm')
  await ok(['fit', ...args, '--out', model])
  return model
}

test('a file, a portal, JSON and Avro on a topic, a request and the library agree to the bit', async () => {
  const config = ['--config', ticketsConfig()]
  const model = await fitTo(jsonLinesFile(nestedTickets(0, 300)), ...config)
  const rows = nestedTickets(1000, 6)
  Object.assign(rows[1], { subject: null, category: null })
  rows[2].body.text += ' Ünïcödé, "quoted"\nand on a second line'
  const expected = jsonLines(await ok(['predict', model, jsonLinesFile(rows), '--json']))
  expect(new Set(expected.map(({ probability }) => probability[0])).size).toBe(6)

  const log = await openLog('embedded', { partitions: 1 })
  await log.ok(['models', 'publish', model])
  const registry = await standInRegistry()
  const header = confluentHeader(registry.add('tickets-value', TICKET).id)
  const portal = await socrata()
  portal.add(...rows.map((row) => ({ ...row, ticket_id: String(row.ticket_id) })))
  const server = await spawnServer(['serve'], { env: log.env })
  const append = (records) => log.broker.append(log.topics.inspections, records)
  const inAvro = (row) =>
    avro.Type.forSchema(TICKET).toBuffer({ ...row, created_at: Date.parse(row.created_at) })
  const ways = {
    'JSON Lines': () => log.ok(['produce', jsonLinesFile(rows), ...config]),
    CSV: () =>
      log.ok(['produce', scratchFile('flat.csv', stringify(rows.map(flat), { header: true })), ...config]),
    'a file, published as JSON': () =>
      log.ok(['produce', jsonLinesFile(rows), ...config, '--format', 'json']),
    'a portal': () => log.ok(['produce', '--portal', portal.v2, '--until-idle', ...config]),
    'JSON on the topic': () => append(asJson(rows)),
    "another writer's Avro": () =>
      append(rows.map((row) => ({ key: null, value: Buffer.concat([header, inAvro(row)]) }))),
    'a request': async () => expect((await server.post('/v1/inspections', rows)).status).toBe(202),
  }
  for (const send of Object.values(ways)) await send()
  await log.ok(['score', '--until-idle', '--registry', registry.url])
  const [records, predictions] = [
    await tail(log, 'inspections', '--registry', registry.url),
    await tail(log, 'predictions', '--registry', registry.url),
  ]

  const classifier = new Classifier(readFileSync(model))
  const essence = ({ id, date, violations, results, extra }) => ({
    id,
    date,
    violations,
    results,
    tier: extra['customer.tier'],
  })
  const verdict = ({ id, probability }) => ({ id, probability })
  const classified = rows.map((row) => classifier.classify(row))
  expect(classified.map(({ report, probability }) => ({ id: report.id, probability }))).toEqual(
    expected.map(verdict),
  )
  expect(essence(classified[0].report)).toEqual({
    id: '1000',
    date: '2024-02-20',
    violations: `${rows[0].subject} ${rows[0].body.text}`,
    results: 'billing',
    tier: 'gold',
  })
  for (const [i, way] of Object.keys(ways).entries()) {
    expect(records.slice(6 * i, 6 * i + 6).map(essence), way).toEqual(
      classified.map(({ report }) => essence(report)),
    )
    expect(predictions.slice(6 * i, 6 * i + 6).map(verdict), way).toEqual(expected.map(verdict))
  }
  for (const [i, row] of rows.entries())
    expect((await server.post('/v1/score', row)).body.probability).toEqual(expected[i].probability)
})

describe('a trainer whose template is not the one that was produced with', () => {
  const file = () => jsonLinesFile(nestedTickets(0, 300))
  const withText = (text) => [
    '--config',
    scratchFile('other.yaml', TICKETS_YAML.replace('{subject} {body.text}', text)),
  ]

  test('fits what `fit` would, from the columns that were kept', async () => {
    const log = await openLog('embedded', { audits: false })
    await log.ok(['produce', file(), ...withText('{subject} .')])
    await log.ok(['train', '--until-idle', ...withText('{body.text}')])
    const trained = join(scratch(), 'trained.ssm')
    await log.ok(['models', 'download', '1', '--out', trained])
    const later = jsonLinesFile(nestedTickets(1000, 9))
    const [ours, theirs] = await Promise.all(
      [trained, await fitTo(file(), ...withText('{body.text}'))].map(async (model) =>
        jsonLines(await ok(['predict', model, later, '--json'])),
      ),
    )
    for (const [i, { probability }] of theirs.entries())
      expect(ours[i].probability[0]).toBeCloseTo(probability[0], 6)
  })

  test('refuses, and names a column that is gone', async () => {
    const log = await openLog('embedded', { audits: false })
    await log.ok([
      'produce',
      jsonLinesFile(nestedTickets(0, 300).map(({ body: _, ...rest }) => rest)),
      ...withText('{subject} .'),
    ])
    const { code, stderr } = await log.cli(['train', '--until-idle', ...withText('{subject} {body.text}')])
    expect(stderr).toMatch(/error: No model can be fitted. No report in \S+ has a field called "body.text"/)
    expect(code).toBe(1)
  })
})

test('a thousand outcomes with a misnamed label do not flood the log', async () => {
  const log = await openLog('embedded', { audits: false })
  await log.broker.append(
    log.topics.outcomes,
    asJson(nestedTickets(0, 1000).map(({ ticket_id }) => ({ ticket_id, kind: 'billing' }))),
  )
  const { stderr } = await log.cli(['train', '--until-idle', '--config', ticketsConfig()])
  expect(stderr.match(/Skipped offset/g)).toHaveLength(20)
  expect(stderr).toContain('Passed over 1,000 unreadable outcomes so far.')
})

describe('a file', () => {
  const described = async (name) =>
    JSON.parse(
      await ok(['describe', caseFile(`${name}.csv`), '--config', caseFile(`${name}.yaml`), '--json']),
    )
  const fitWith = (yaml, file) =>
    cli(['fit', file, '--config', scratchFile('set.yaml', yaml), '--out', join(scratch(), 'm.ssm')])

  test('cannot give its label as a feature, whatever the column is called', async () => {
    const file = scratchFile('notes.csv', `notes,Outcome\n${'mice,Fail\nclean,Pass\n'.repeat(20)}`)
    const { code, stderr } = await fitWith('dataset: {text: notes, fields: [Outcome]}', file)
    expect(stderr).toMatch(/error: .*"Outcome".*label/)
    expect(code).toBe(1)
  })

  test('with two differing columns of one name is refused', async () => {
    const { code, stderr } = await fitWith('dataset: {text: notes}', caseFile('twin-columns.csv'))
    expect(stderr).toMatch(/error: .*"notes"/)
    expect(code).toBe(1)
  })

  test.each([
    ['blank-operand', { Fail: 1, Pass: 1 }],
    ['class-named-na', { EU: 20, NA: 20 }],
  ])('%s.csv has the labels that its data set declares', async (name, results) => {
    expect((await described(name)).results).toEqual(results)
  })

  test('with labels saved as floats has them all', async () => {
    const args = [caseFile('float-labels.csv'), '--config', caseFile('float-labels.yaml')]
    const quality = JSON.parse(await ok(['evaluate', await fitTo(...args), args[0], '--json']))
    const [ones, zeros] = quality.confusionMatrix.map((row) => row[0] + row[1])
    expect([ones, zeros]).toEqual([19, 20])
  })
})

describe("other people's values on the topic", () => {
  async function scored(name) {
    const log = await openLog('embedded', { partitions: 1 })
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    await log.broker.append(log.topics.inspections, rawLines(name))
    const { stderr } = await log.cli(['score', '--until-idle'])
    expect(await log.deadLetters()).toEqual([])
    return { stderr, predictions: await log.predictions() }
  }

  test("are unwrapped, and those that lack the text's field bring one warning", async () => {
    const { stderr, predictions } = await scored('foreign-records.jsonl')
    expect(predictions[2].probability).toEqual(predictions[0].probability)
    expect(predictions[3].probability).not.toEqual(predictions[0].probability)
    expect(stderr.match(/has no field called .*Its fields are: id, (comments|data)\./g)).toHaveLength(1)
  })

  test('are read as a file would read them', async () => {
    const { predictions } = await scored('foreign-values.jsonl')
    expect(predictions.map(({ id }) => id)).toEqual([
      '1764600000000000001',
      '2',
      '3',
      '65e5a1b2c3d4e5f607182934',
      '5',
      '6',
    ])
    expect(new Set(predictions.slice(0, 5).map(({ probability }) => probability[0])).size).toBe(1)
    expect(predictions[4].results).toBe('Fail')
  })
})

test('/v1/score says when there was no text, and which field is read', async () => {
  const log = await openLog('embedded', { audits: false })
  await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
  const server = await spawnServer(['serve'], { env: log.env })
  const warningsOf = async (body) => (await server.post('/v1/score', body)).body.warnings
  expect(await warningsOf({ words: 'rat droppings' })).toEqual([
    expect.stringMatching(/no text.*"violations".*words/),
  ])
  expect(await warningsOf({ text: 'rat droppings' })).toEqual([
    expect.stringMatching(/no text.*"violations".*text/),
  ])
  expect(await warningsOf({ violations: 'rat droppings' })).toEqual([])
})
