import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { FlatJsonReader } from '../../../schemas/codec/flat-json.ts'
import { DATE, ID, InspectionView, NAME, RESULTS } from '../../../schemas/codec/inspection-view.ts'
import { JsonMembers } from '../../../schemas/codec/json-members.ts'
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
  ...[
    '\\N',
    '#DIV/0!',
    '<NA>',
    'nan',
    'Nancy',
    ' 17',
    '17 ',
    '1,234',
    '1 234',
    '1e+05',
    '12e3',
    '1-2',
    '\x7f',
  ],
  ...[
    '2024-02-29',
    '2023-02-29T',
    '2023-04-31',
    '2023-12-31T23:00',
    '0999-01-01',
    '2023-13-01',
    '2023-01-011',
  ],
  ...['2023-01-01T\u0307', 'null', 'true', 'a\\b/c\t\b\f\r', 'Éclairs, “fresh”\n🚀', '\0', '[not a list]'],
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
  ...[
    '"\\u005b\\"a\\"]"',
    '"\\u004eA"',
    '"a\\/b and more"',
    '-7',
    '45000',
    '07',
    '1.',
    '"a\\x"',
    '"\t"',
    ' 7 ',
    'nul',
  ],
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

/** A value among bytes that would complete it, so that reading past its end shows. */
const between = (bytes) => [
  Buffer.concat([Buffer.from('{"'), bytes, Buffer.from('}"}')]),
  2,
  2 + bytes.length,
]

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
  [
    'a label that is a comparison',
    new Dataset({ classes: ['low', 'high'], label: { when: 'ward > 9' } }),
    ['violations', 'name'],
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
  const view = new InspectionView(inputColumns)
  const reader = new FlatJsonReader(short, view)
  const asStored = (text) => text && Buffer.from(text).toString()
  const used = (record) =>
    [
      record.id,
      record.name,
      record.date,
      record.results,
      ...inputColumns.map((column) => columnOf(record, column)),
    ].map(asStored)
  const viewed = () => [
    ...[ID, NAME, DATE, RESULTS].map((field) => view.text(field)),
    ...inputColumns.map((_, i) => view.bytes.toString('utf8', view.spans[2 * i], view.spans[2 * i + 1])),
  ]
  let taken = 0
  const agrees = (values) => {
    // The second time, every value is in the cache.
    for (const bytes of [...values, ...values]) {
      if (!reader.read(...between(bytes))) continue
      taken++
      // The decoder throws for what would be a dead letter.
      expect(viewed()).toEqual(used(new Decoder().inspection(bytes, plain)))
      expect(short.absence).toEqual(plain.absence)
    }
  }
  fc.assert(fc.property(records, agrees), { seed: 21, numRuns: 2500 })
  expect(taken).toBeGreaterThan(1000)
})

test('the members are found just where JSON.parse finds an object, and have its texts', () => {
  const members = new JsonMembers()
  const object = fc.dictionary(
    fc.string({ unit: 'binary' }),
    fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }),
  )
  const written = fc
    .tuple(object, fc.constantFrom('', '\t', ' \r'))
    .map(([fields, gap]) => JSON.stringify(fields, null, gap))
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...'"\\,:{}[]-+.0eEu \n\0tn\xff'))
  let valid = 0
  const agrees = (text, edits) => {
    let bytes = Buffer.from(text)
    for (const [place, cut, added] of edits) {
      const at = place % (bytes.length + 1)
      bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(added, 'latin1'), bytes.subarray(at + cut)])
    }
    let fields
    try {
      fields = bytes[0] === 0x7b ? JSON.parse(bytes.toString()) : undefined
    } catch {}
    expect(members.read(...between(bytes))).toBe(fields !== undefined)
    if (!fields) return
    valid++
    const found = new Map(Array.from({ length: members.count }, (_, i) => [members.name(i), i]))
    expect([...found.keys()].sort()).toEqual(Object.keys(fields).sort())
    for (const [name, i] of found)
      if (typeof fields[name] === 'string') expect(members.text(i)).toBe(fields[name])
  }
  fc.assert(fc.property(written, fc.array(edit, { maxLength: 2 }), agrees), { seed: 21, numRuns: 6000 })
  expect(valid).toBeGreaterThan(2000)
  expect(valid).toBeLessThan(5000)
})
