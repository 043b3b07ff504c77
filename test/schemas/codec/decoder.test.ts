import avro from 'avsc'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { confluentHeader, fingerprint, SCHEMAS } from '../../../schemas/codec/avro-schemas.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { createEncoders, encodeAvro } from '../../../schemas/codec/encoders.ts'
import { InspectionView } from '../../../schemas/codec/inspection-view.ts'
import { PredictionWriter } from '../../../schemas/codec/prediction-writer.ts'
import { inspection, OPTIONAL_FIELDS } from '../../../schemas/records.ts'
import { Unreadable } from '../../../schemas/unreadable.ts'
import { POISON } from '../../support/poison.ts'

const text = fc.oneof(fc.string(), fc.string({ unit: 'binary' }))
const anyInspection = fc
  .record({
    id: fc.string({ minLength: 1, unit: 'binary' }),
    violations: text,
    extra: fc.dictionary(fc.constantFrom('notes', 'é', 'x'), text, { noNullPrototype: true }),
    ...Object.fromEntries(OPTIONAL_FIELDS.map((field) => [field, fc.option(text)])),
  })
  .map(inspection)
const json = (value) => Buffer.from(JSON.stringify(value))
const decoder = new Decoder()

function codeOf(read) {
  try {
    read()
    return 'read'
  } catch (error) {
    if (error instanceof Unreadable) return error.code
    throw error
  }
}

async function decoderOf(schema) {
  const withRegistry = new Decoder({ schema: async () => ({ schema: JSON.stringify(schema) }) })
  await withRegistry.prepare([{ value: confluentHeader(1) }])
  return withRegistry
}

test("the fingerprint is the Avro specification's", () => {
  // The value for "null" in Apache Avro's share/test/data/schema-tests.txt.
  expect(fingerprint(avro.Type.forSchema('null'))).toBe(7195948357588979594n)
})

test('an inspection survives Avro, and the view finds the same columns without decoding it', () => {
  const columns = ['violations', 'risk', 'notes', 'é', 'absent']
  const view = new InspectionView(columns)
  fc.assert(
    fc.property(anyInspection, (record) => {
      const value = encodeAvro('inspection', record)
      expect({ ...decoder.inspection(value) }).toEqual(record)
      view.read(value, 10)
      const found = columns.map((_, i) => value.toString('utf8', view.spans[2 * i], view.spans[2 * i + 1]))
      expect(found).toEqual(columns.map((column) => record[column] ?? record.extra[column] ?? ''))
    }),
    { seed: 1 },
  )
})

test('the fast writer gives the bytes that avsc gives', async () => {
  const writer = new PredictionWriter(await createEncoders({ format: 'avro' }, {}))
  const view = new InspectionView([])
  const long = fc.integer({ min: 0, max: 2 ** 50 })
  const share = fc.double({ min: 0, max: 1, noNaN: true })
  const anyVerdict = fc.record({
    prediction: fc.nat(999),
    probability: fc.array(share, { minLength: 2, maxLength: 1000, size: 'large' }),
    modelVersion: fc.nat(),
    inSample: fc.boolean(),
    partition: fc.nat(),
    offset: long,
    scoredAt: long,
    producedAt: long,
    unseenShare: fc.option(share),
  })
  const ascii = anyInspection.map((record) => ({
    ...record,
    id: '7',
    name: 'n'.repeat(record.violations.length * 20),
    date: null,
    results: 'Pass',
  }))
  fc.assert(
    fc.property(fc.oneof(anyInspection, ascii), anyVerdict, (record, verdict) => {
      view.read(encodeAvro('inspection', record), 10)
      writer.write(view, { ...verdict, unseenShare: verdict.unseenShare ?? Number.NaN })
      const key = writer.bytes.subarray(writer.keyStart, writer.keyEnd)
      const value = writer.bytes.subarray(writer.valueStart, writer.valueEnd)
      expect(value).toEqual(encodeAvro('prediction', { ...record, ...verdict }))
      expect(String(key)).toBe(record.id)
    }),
    { seed: 2, numRuns: 500 },
  )
})

test.each(POISON)('$name is $code', ({ value, code }) => {
  expect(codeOf(() => decoder.inspection(value))).toBe(code)
})

describe('JSON', () => {
  test('withdraws a label only with a null, and not by misnaming the field', () => {
    expect(decoder.outcome(json({ id: 1, Result: null }))).toEqual({ id: '1', results: null })
    expect(codeOf(() => decoder.outcome(json({ id: 1, label: 'Fail' })))).toBe('bad-field')
  })

  test("may use the portal's names", () => {
    const fields = {
      inspection_id: 7,
      dba_name: 'A',
      inspection_date: '2022-11-28T00:00:00.000',
      location: { x: 1 },
      ward: [3],
      violations: null,
    }
    expect(decoder.inspection(json(fields))).toEqual(
      inspection({ id: '7', name: 'A', date: '2022-11-28', location: '{"x":1}', extra: { ward: '[3]' } }),
    )
  })

  test('keeps a report whose date is unreadable, and may open with a byte-order mark', () => {
    expect(decoder.inspection(Buffer.from('\ufeff {"id":"1","date":"soon"}'))).toEqual(
      inspection({ id: '1', extra: { dateAsWritten: 'soon' } }),
    )
  })
})

describe("another writer's schema", () => {
  const record = (fields) => ({ type: 'record', name: 'Theirs', fields })

  test('is matched by name, whatever its order, types and extra fields', async () => {
    const schema = record([
      { name: 'grade', type: ['null', 'int', 'double'] },
      { name: 'violations', type: ['null', 'string'] },
      { name: 'date', type: ['null', { type: 'int', logicalType: 'date' }] },
      { name: 'id', type: 'long' },
    ])
    const body = avro.Type.forSchema(record(schema.fields.slice(0, 3)), { wrapUnions: true }).toBuffer({
      grade: { int: 4 },
      violations: { string: 'Rats' },
      date: { int: 19_324 },
    })
    const id = Buffer.from('828080808080808010', 'hex')
    expect((await decoderOf(schema)).inspection(Buffer.concat([confluentHeader(1), body, id]))).toEqual(
      inspection({
        id: String(2n ** 59n + 1n),
        violations: 'Rats',
        date: '2022-11-28',
        extra: { grade: '4' },
      }),
    )
  })

  test.each(['double', 'null'])('cannot claim two hundred million of %s', async (items) => {
    const reader = await decoderOf(record([{ name: 'list', type: { type: 'array', items } }]))
    const value = Buffer.concat([confluentHeader(1), avro.Type.forSchema('long').toBuffer(2e8)])
    expect(codeOf(() => reader.inspection(value))).toBe('bad-avro')
  })

  test('cannot recurse without end', async () => {
    const reader = await decoderOf(record([{ name: 'next', type: ['null', 'Theirs'] }]))
    expect(codeOf(() => reader.inspection(Buffer.concat([confluentHeader(1), Buffer.alloc(9000, 2)])))).toBe(
      'too-deep',
    )
  })
})

describe('fuzzing', () => {
  const mutated = fc
    .tuple(anyInspection, fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }), fc.option(fc.nat()))
    .map(([record, edits, cut]) => {
      const value = encodeAvro('inspection', record)
      for (const [at, byte] of edits) value[10 + (at % (value.length - 10))] = byte
      return cut === null ? value : value.subarray(0, 10 + (cut % (value.length - 10)))
    })

  test('the view and the decoder agree on which damaged values are readable', () => {
    const view = new InspectionView(['notes'])
    fc.assert(
      fc.property(mutated, (value) => {
        expect(codeOf(() => view.read(value, 10))).toBe(codeOf(() => decoder.inspection(value)))
      }),
      { seed: 3, numRuns: 3000 },
    )
  })

  test('no bytes make a decoder throw anything but Unreadable', async () => {
    const nested = { type: 'map', values: ['null', 'long', { type: 'array', items: 'bytes' }] }
    const reader = await decoderOf({
      type: 'record',
      name: 'R',
      fields: [
        { name: 'id', type: 'string' },
        { name: 'm', type: nested },
      ],
    })
    const headers = [
      Buffer.alloc(0),
      confluentHeader(1),
      ...Object.values(SCHEMAS).map(({ header }) => header),
    ]
    const bytes = fc
      .tuple(fc.constantFrom(...headers), fc.uint8Array({ max: 12 }), fc.uint8Array())
      .map((parts) => Buffer.concat(parts))
    const objects = fc
      .dictionary(
        fc.constantFrom('id', 'extra', 'date', 'violations', 'key', 'probability', '__proto__'),
        fc.jsonValue(),
      )
      .map(json)
    fc.assert(
      fc.property(fc.oneof(bytes, objects, fc.jsonValue().map(json)), (value) => {
        for (const method of ['inspection', 'outcome', 'prediction', 'deadLetter'])
          expect(codeOf(() => reader[method](value))).toBeTypeOf('string')
      }),
      { seed: 4, numRuns: 3000 },
    )
  })
})
