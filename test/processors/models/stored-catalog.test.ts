import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { EMPTY_CATALOG, MOST_KEPT } from '../../../processors/models/catalog.ts'
import { fromStored, toStored } from '../../../processors/models/stored-catalog.ts'
import { fixture } from '../../ml/support.ts'
import { categories } from '../../support/tickets.ts'

const catalogOf = (lists) => ({
  ...EMPTY_CATALOG,
  versions: lists.map((classes, i) => ({ version: i + 1, classes, decision: { outcome: 'promoted' } })),
})

test('a catalog of two classes stays in format 1', () => {
  const catalog = catalogOf([['Fail', 'Pass']])
  expect(toStored(catalog)).toEqual({ ...catalog, format: 1 })
})

test('a thousand classes are stored once, however many versions have them', () => {
  const catalog = catalogOf([['0', '1'], ...Array.from({ length: MOST_KEPT }, (_, i) => categories(901 + i))])
  const text = JSON.stringify(toStored(catalog))
  expect(text.length).toBeLessThan(50_000)
  expect(fromStored(JSON.parse(text))).toEqual(catalog)
})

test('a catalog of format 2 still opens', () => {
  const { versions, active } = fromStored(JSON.parse(readFileSync(fixture('catalog-v2.json'), 'utf8')))
  expect([active, ...versions.map(({ classes }) => classes)]).toEqual([
    2,
    ['login', 'refund'],
    ['login', 'refund', 'billing'],
  ])
})
