import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { syntheticInspections } from '../../../producers/sample/generate.ts'
import { cli, ok } from '../../support/cli.ts'
import { scratch } from '../../support/scratch.ts'
import { read } from '../support.ts'

const sample = [...syntheticInspections()]
const share = (records, test) => records.filter(test).length / records.length

test('the sample does not change, since fixtures are made from it', () => {
  expect(createHash('sha256').update(JSON.stringify(sample)).digest('hex').slice(0, 16)).toBe(
    '63c5c541096ef08a',
  )
})

test('another seed gives other reports under other ids', () => {
  const other = [...syntheticInspections({ seed: 2 })]
  expect(new Set([...sample, ...other].map(({ id }) => id)).size).toBe(24_000)
  expect(
    share(other, ({ violations }, i) => violations !== '' && violations === sample[i].violations),
  ).toBeLessThan(0.01)
})

test('it is in date order, and has reports with no text, with no label, and at odds with their result', () => {
  const dates = sample.map(({ date }) => date)
  expect(dates).toEqual(dates.toSorted())
  expect(share(sample, ({ results }) => results === 'Fail')).toBeCloseTo(0.24, 1)
  expect(share(sample, ({ results }) => !/^(Pass|Fail)/.test(results))).toBeGreaterThan(0.05)
  expect(share(sample, ({ results, violations }) => results === 'Pass' && violations === '')).toBeGreaterThan(
    0.05,
  )
  expect(
    sample.some(({ results, violations }) => results === 'Pass' && /ticket written/i.test(violations)),
  ).toBe(true)
})

test('its wording changes part-way, and only there', () => {
  const words = (start) =>
    sample.slice(start, start + 1000).flatMap(({ violations }) => violations.toLowerCase().split(/\W+/))
  const known = new Set(words(0))
  expect(share(words(6000), (word) => !known.has(word))).toBeLessThan(0.01)
  expect(share(words(7500), (word) => !known.has(word))).toBeGreaterThan(0.2)
})

test('the command writes CSV that reads back as the same reports', async () => {
  const out = join(scratch(), 'sample.csv')
  const args = ['sample', '--rows', 300, '--seed', 7]
  const [printed] = await Promise.all([ok(args), ok([...args, '--out', out])])
  expect(readFileSync(out, 'utf8')).toBe(printed)
  expect((await read(printed)).records).toEqual([...syntheticInspections({ rows: 300, seed: 7 })])
  expect(await cli(['sample', '--out', join(out, 'x')])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: Cannot write/),
  })
})
