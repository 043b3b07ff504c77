import { SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import { encodeAvro } from '../../schemas/codec/encoders.ts'
import { inspection } from '../../schemas/records.ts'

const whole = encodeAvro('inspection', inspection({ id: '1', violations: 'Clean and tidy' }))
const text = (value) => Buffer.from(value)

/** Values that no role may stop at, each with the code of its dead letter. */
export const POISON = [
  ['garbage', 'unknown-format', Buffer.from([0xde, 0xad, 0xbe, 0xef])],
  ['an empty value', 'unknown-format', Buffer.alloc(0)],
  ['a null value', 'null-value', null],
  ['a cut Avro value', 'bad-avro', whole.subarray(0, 18)],
  ['an Avro header alone', 'bad-avro', SCHEMAS.inspection.header],
  [
    'a huge claimed map count',
    'bad-avro',
    Buffer.concat([whole.subarray(0, -1), Buffer.from('80a8d6b907', 'hex')]),
  ],
  ['Avro of another schema', 'unknown-schema', encodeAvro('outcome', { id: '1', results: null })],
  ['a registry id with no registry', 'unknown-schema', Buffer.from([0, 0, 0, 0, 9, 2, 49])],
  ['an empty Avro id', 'missing-id', encodeAvro('inspection', inspection({ id: '' }))],
  ['JSON with no id', 'missing-id', text('{"violations":"x"}')],
  ['cut JSON', 'bad-json', text('{"id":"1","violations":"x')],
  ['JSON nested too deep', 'too-deep', text(`{"id":"1","x":${'['.repeat(50_000)}${']'.repeat(50_000)}}`)],
  ['an id that is an object', 'bad-field', text('{"id":{"a":1}}')],
  ['an id too long for a key', 'bad-field', text(`{"id":"${'9'.repeat(2000)}"}`)],
  ['an oversized record', 'too-large', text(`{"id":"1","violations":"${'x'.repeat(850_000)}"}`)],
].map(([name, code, value]) => ({ name, code, value }))
