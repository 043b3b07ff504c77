import { readFileSync } from 'node:fs'
import avro from 'avsc'
import { describe, expect, test } from 'vitest'
import { confluentHeader } from '../../../schemas/codec/avro-schemas.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { Registry } from '../../../schemas/codec/registry.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { parseDataset } from '../../../schemas/dataset/description.ts'
import { Mapping } from '../../../schemas/dataset/mapping.ts'
import { standInRegistry } from '../../support/registry.ts'

function mappingOf(more = {}) {
  const spec = {
    id: 'ticket_id',
    date: 'opened',
    text: 'body',
    classes: ['billing', 'other'],
    label: { column: 'category' },
    ...more,
  }
  return new Mapping({
    dataset: new Dataset(parseDataset(spec)),
    inputColumns: ['violations', ...(more.fields ?? [])],
  })
}

/** The report, or the kind of deletion, or the code of the dead letter. */
function read(decoder, record, mapping = mappingOf()) {
  try {
    return decoder.inspection(record.value, mapping, record)
  } catch (error) {
    return error.kind ?? error.code ?? error
  }
}

const readJson = (value, mapping = undefined) =>
  read(new Decoder(), { value: Buffer.from(JSON.stringify(value)) }, mapping)

describe.each([{ id: 'ticket_id' }, { id: '@key' }])(
  'what the real writers wrote, with the id from $id',
  ({ id }) => {
    const mapping = mappingOf({ id, fields: ['customer.tier'] })
    const readAll = (name) =>
      readFileSync(new URL(`../../fixtures/connect/${name}.tsv`, import.meta.url), 'utf8')
        .split('\n')
        .filter(Boolean)
        .map((line) => line.split('\t').map((text) => (text ? Buffer.from(text) : null)))
        .map(([key, value]) => read(new Decoder(), { key, value }, mapping))
    const ticket = (id, date, results) => ({
      id,
      date,
      results,
      violations: 'Charged twice at the café',
      extra: { 'customer.tier': 'gold' },
    })

    test("Connect's JsonConverter", () => {
      expect(readAll('connect')).toMatchObject([
        ticket('2600064', '2024-03-04', 'billing'),
        ticket('2600065', '2024-03-05', 'billing'),
        ticket('2600066', '2024-03-06', null),
      ])
    })

    test.each(['debezium', 'debezium-schemaless'])('%s', (name) => {
      expect(readAll(name)).toMatchObject([
        ticket('2600064', '2024-03-04', null),
        ticket('2600065', '2024-03-05', null),
        ticket('2600065', '2024-03-05', 'billing'),
        'delete',
        'tombstone',
      ])
    })
  },
)

describe('wrappers', () => {
  const ticket = { ticket_id: 7, body: 'real' }
  const event = { specversion: '1.0', id: 'e-1', source: '/desk', type: 'ticket.opened' }

  test.each([
    ['a CloudEvent', { ...event, data: ticket }, '7'],
    ['a CloudEvent in base64', { ...event, data_base64: btoa(JSON.stringify(ticket)) }, '7'],
    ['a CloudEvent whose data has no id', { ...event, data: { body: 'real' } }, 'e-1'],
    ['a field called data', { ...ticket, data: { body: 'other' } }, '7'],
    ['a field called payload', { ...ticket, payload: { body: 'other' }, schema: { type: 'struct' } }, '7'],
    ['fields called before and after', { ...ticket, before: null, after: { body: 'other' } }, '7'],
    ['fields called after and op', { ...ticket, op: 'u', after: { body: 'other' } }, '7'],
  ])('%s', (_, value, id) => {
    expect(readJson(value)).toMatchObject({ id, violations: 'real' })
  })
})

describe("another writer's Avro", () => {
  const recordOf = (fields, name = 'Ticket') => ({ type: 'record', name, fields })
  async function readAvro(
    schema,
    value,
    { encodeAs = schema, references = undefined, prepare = () => {} } = {},
  ) {
    const registry = await standInRegistry()
    prepare(registry)
    const { id } = registry.add('tickets-value', schema, { references })
    const record = {
      value: Buffer.concat([confluentHeader(id), avro.Type.forSchema(encodeAs).toBuffer(value)]),
    }
    const decoder = new Decoder(new Registry(new URL(registry.url)))
    await decoder.prepare([record])
    return read(decoder, record)
  }
  const BODY = { name: 'body', type: 'string' }
  const ID = { name: 'ticket_id', type: 'string' }

  test.each([
    [
      { type: 'bytes', logicalType: 'decimal', precision: 12, scale: 0 },
      Buffer.from('27ac80', 'hex'),
      '2600064',
    ],
    [{ type: 'bytes', logicalType: 'decimal', precision: 12, scale: 2 }, Buffer.from('ff85', 'hex'), '-1.23'],
    [
      { type: 'fixed', name: 'Id', size: 16, logicalType: 'uuid' },
      Buffer.from('00112233445566778899aabbccddeeff', 'hex'),
      '00112233-4455-6677-8899-aabbccddeeff',
    ],
    ['bytes', Buffer.from('T-1'), 'T-1'],
  ])('an id of type %j', async (type, value, id) => {
    expect(await readAvro(recordOf([{ ...ID, type }, BODY]), { ticket_id: value, body: 'x' })).toMatchObject({
      id,
    })
  })

  test('an id of bytes that are not text makes a dead letter', async () => {
    const value = { ticket_id: Buffer.from('27ac80', 'hex'), body: 'x' }
    expect(await readAvro(recordOf([{ ...ID, type: 'bytes' }, BODY]), value)).toBe('bad-field')
  })

  const noon = Date.UTC(2024, 2, 4, 12)
  test.each([
    [{ type: 'int', logicalType: 'date' }, 19_786],
    [{ type: 'long', logicalType: 'timestamp-micros' }, noon * 1000],
    [{ type: 'long', logicalType: 'local-timestamp-millis' }, noon],
    [{ type: 'long', logicalType: 'local-timestamp-micros' }, noon * 1000],
    [{ type: 'int', 'connect.name': 'io.debezium.time.Date' }, 19_786],
    [{ type: 'long', 'connect.name': 'io.debezium.time.Timestamp' }, noon],
    [{ type: 'long', 'connect.name': 'io.debezium.time.MicroTimestamp' }, noon * 1000],
  ])('a date of type %j', async (type, opened) => {
    const schema = recordOf([ID, BODY, { name: 'opened', type: ['null', type] }])
    expect(await readAvro(schema, { ticket_id: '1', body: 'x', opened })).toMatchObject({
      date: '2024-03-04',
    })
  })

  test("a default that is not of a union's first branch", async () => {
    const body = { name: 'body', type: ['null', 'string'] }
    const value = { ticket_id: '1', body: 'x' }
    expect(
      await readAvro(recordOf([ID, { ...body, default: '' }]), value, { encodeAs: recordOf([ID, body]) }),
    ).toMatchObject({ violations: 'x' })
  })

  test("Debezium's envelope, whose row is a schema that it refers to", async () => {
    const row = recordOf([ID, BODY], 'desk.Value')
    const envelope = (first) =>
      recordOf(
        [
          { name: 'before', type: ['null', first] },
          { name: 'after', type: ['null', 'desk.Value'] },
          { name: 'op', type: 'string' },
        ],
        'desk.Envelope',
      )
    const options = {
      encodeAs: envelope(row),
      references: [{ name: 'desk.Value', subject: 'row', version: 1 }],
      prepare: (registry) => registry.add('row', row),
    }
    const ticket = { ticket_id: '1', body: 'x' }
    expect(
      await readAvro(envelope('desk.Value'), { before: null, after: ticket, op: 'c' }, options),
    ).toMatchObject({ id: '1', violations: 'x' })
    expect(await readAvro(envelope('desk.Value'), { before: ticket, after: null, op: 'd' }, options)).toBe(
      'delete',
    )
  })

  test("a schema's GUID in a header", async () => {
    const registry = await standInRegistry()
    const guid = '00112233-4455-6677-8899-aabbccddeeff'
    registry.add('tickets-value', recordOf([ID, BODY]), { guid })
    const record = {
      value: avro.Type.forSchema(recordOf([ID, BODY])).toBuffer({ ticket_id: '1', body: 'x' }),
      headers: [{ key: '__value_schema_id', value: Buffer.from(`01${guid.replaceAll('-', '')}`, 'hex') }],
    }
    expect(() => new Decoder().inspection(record.value, mappingOf(), record)).toThrow(/__value_schema_id/)
    const decoder = new Decoder(new Registry(new URL(registry.url)))
    await decoder.prepare([record])
    expect(read(decoder, record)).toMatchObject({ id: '1', violations: 'x' })
  })
})
