import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { FlatJsonReader } from '../../../schemas/codec/flat-json.ts'
import { columnOf } from '../../../schemas/dataset/columns.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { Mapping } from '../../../schemas/dataset/mapping.ts'

const nested = (levels) => `${'['.repeat(levels)}${']'.repeat(levels)}`
const PLAIN = [
  '17',
  '2363149.0',
  'Live "mice"\n',
  'pass',
  '2013-03-08T00:00:00',
  '31/1/2024',
  'Risk 1 – High',
]
const AWKWARD = [
  '',
  ' ',
  'NA',
  'n/a',
  '["a","b"]',
  'e\u0301\u00a0',
  '\ud83d',
  ':1234567890123456',
  'x'.repeat(1100),
]
const OTHER = [
  'null',
  'true',
  '"true"',
  '"d"',
  '7',
  '-0',
  '1.5',
  '1e400',
  'NaN',
  '1234567890123456',
  '12345678901234567890',
]
const WITHIN = ['{"string":"a"}', '{"id":"9"}', '["a","b"]', nested(63), nested(64), '{', '"']
const quoted = (texts) => fc.constantFrom(...texts.map((text) => JSON.stringify(text)))
const value = fc.oneof(
  { arbitrary: quoted(PLAIN), weight: 10 },
  quoted(AWKWARD),
  fc.constantFrom(...OTHER),
  fc.constantFrom(...WITHIN),
)
const USUAL = [
  'violations',
  'results',
  'inspection_date',
  'dba_name',
  'risk',
  'location',
  'note',
  'ward',
  '3',
]
const RARE = [
  'id',
  'date',
  'Violations',
  'extra',
  'op',
  'before',
  'after',
  '__deleted',
  '__proto__',
  'schema',
  'payload',
]
const name = fc.oneof({ arbitrary: fc.constantFrom(...USUAL), weight: 6 }, fc.constantFrom(...RARE))

/** Several records with the same fields, since what is learnt from the first is applied to the rest. */
const records = fc.array(name, { maxLength: 7 }).chain((others) => {
  const names = ['inspection_id', ...others]
  const row = fc.tuple(...names.map(() => value))
  const json = (values) => Buffer.from(`{${names.map((each, i) => `"${each}":${values[i]}`)}}`)
  return fc.array(row.map(json), { minLength: 4, maxLength: 4 })
})

test.each([
  [
    'a label of its own',
    new Dataset({ text: 'risk', classes: ['pass', '17'], label: { column: 'note' } }),
    ['violations'],
  ],
  ['Chicago', Dataset.chicago, ['violations', 'risk']],
  ['named columns', new Dataset({ ...Dataset.chicago.spec, text: 'note' }), ['violations', 'ward']],
  [
    'an id of two columns',
    new Dataset({ ...Dataset.chicago.spec, id: ['inspection_id', 'ward'] }),
    ['violations'],
  ],
])('the short way through JSON agrees with the decoder or declines, with %s', (_, dataset, inputColumns) => {
  const [plain, short] = [0, 1].map(() => new Mapping({ dataset, inputColumns }))
  const reader = new FlatJsonReader(short, inputColumns)
  const used = (record) => [
    ...[record.id, record.name, record.date, record.results],
    ...inputColumns.map((column) => columnOf(record, column)),
  ]
  let taken = 0
  const agrees = (values) => {
    for (const bytes of values) {
      const record = reader.read(bytes)
      if (!record) continue
      taken++
      // The decoder throws for what would be a dead letter.
      expect(used(record)).toEqual(used(new Decoder().inspection(bytes, plain)))
      expect(short.absence).toEqual(plain.absence)
    }
  }
  fc.assert(fc.property(records, agrees), { seed: 21, numRuns: 2000 })
  expect(taken).toBeGreaterThan(300)
})
