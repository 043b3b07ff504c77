import fc from 'fast-check'
import { expect, test } from 'vitest'
import { FetchedRecords, PackedRecords } from '../../broker/packed-records.ts'
import { encodeBatch, slices, storedBatches } from '../../broker/record-batch.ts'
import { decodeRecords } from '../../broker/record-layout.ts'

const bytes = fc.option(fc.uint8Array({ maxLength: 200, size: 'max' }).map((some) => Buffer.from(some)))
const header = (value) => [{ key: 'trâce', value: value && Buffer.from(value) }]
const headers = fc.constantFrom(undefined, header('a'), header('b'), header(null), [
  ...header('a'),
  ...header('b'),
])
const records = fc.array(fc.record({ key: bytes, value: bytes, headers }), { minLength: 1 })

function readBack(given, maxBytes) {
  const fetched = new FetchedRecords()
  for (const slice of slices(given, maxBytes)) {
    const [batch] = storedBatches(encodeBatch(slice, fetched.length))
    expect(batch.intact && (slice.length === 1 || batch.body.length <= maxBytes)).toBe(true)
    decodeRecords(batch, batch.body, 0, fetched)
  }
  return fetched.toArray().map(({ timestamp: _, ...record }) => record)
}

test('packed records are cut, joined and written just as objects are', () => {
  const property = fc.property(
    fc.array(records, { minLength: 1, maxLength: 3 }),
    fc.nat(2000),
    (parts, maxBytes) => {
      const expected = parts.flat().map((record, offset) => ({ ...record, offset }))
      expect(readBack(parts.flat(), maxBytes)).toEqual(expected)
      expect(readBack(PackedRecords.concat(parts.map(FetchedRecords.of)), maxBytes)).toEqual(expected)
    },
  )
  fc.assert(property, { seed: 21, numRuns: 100 })
})
