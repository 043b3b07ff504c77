import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { regularRows } from '../../../producers/files/csv/regular.ts'

const OPTIONS = { record_delimiter: ['\r\n', '\n', '\r'], relax_column_count: true }

test('the rows that are taken for regular are those that csv-parse reads, and it reads the rest as it would have', () => {
  const piece = fc.constantFrom(...'",,;\t\n\n\r a\\é吉\0', '\r\n', '""', '"a,b"', '"a\n""b"""', 'word')
  const attempt = (bytes, delimiter) => {
    const rows = []
    const on_record = (cells) => void rows.push(cells)
    try {
      parse(bytes, { ...OPTIONS, delimiter, on_record })
    } catch ({ code }) {
      rows.push(code)
    }
    return rows
  }
  let taken = 0
  const property = fc.property(
    fc.string({ unit: piece, maxLength: 25, size: 'max' }),
    fc.constantFrom(...',;\t'),
    (text, delimiter) => {
      const bytes = Buffer.from(text)
      const { records, used } = regularRows(bytes, delimiter.charCodeAt(0))
      taken += records.length
      expect(records.map(({ raw }) => raw).join('')).toBe(bytes.toString('utf8', 0, used))
      expect([...records.map(({ cells }) => cells), ...attempt(bytes.subarray(used), delimiter)]).toEqual(
        attempt(bytes, delimiter),
      )
    },
  )
  fc.assert(property, { seed: 21, numRuns: 5000 })
  expect(taken).toBeGreaterThan(2000)
})
