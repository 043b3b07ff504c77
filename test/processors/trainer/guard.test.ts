import { expect, test } from 'vitest'
import { Guard } from '../../../processors/trainer/promotion/guard.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { inspection } from '../../../schemas/records.ts'

const made = (row) => `0123456789abcdef-${row}`
const guardOf = (...rows) =>
  new Guard(
    [...rows, { id: rows[0].id.replace(/.$/, '9'), violations: 'clean', results: 'Pass' }].map(inspection),
    Dataset.chicago,
    'g.csv',
  )
const mice = { violations: 'mice', name: 'A', date: '2024-01-01', results: 'Fail' }
const fittedOn = (...ids) => ({ fittedOn: new Set(ids) })

test.each([
  ['the same id', { id: '1' }, { id: '1', violations: 'other' }, true],
  ['the same text under another id', { id: '1' }, { id: '2' }, false],
  ['the same content, where the guard has no ids', { id: made(1) }, { id: '2' }, true],
  ['the same content, where the stream has none', { id: '1' }, { id: made(2) }, true],
  ['another text', { id: made(1) }, { id: '2', violations: 'rats' }, false],
  ['another name', { id: made(1) }, { id: '2', name: 'B' }, false],
  ['another date', { id: made(1) }, { id: '2', date: '2024-01-02' }, false],
  ['a name or a date on one side only', { id: made(1), name: null }, { id: '2', date: null }, true],
  ['no text, and the same name and date', { id: made(1), violations: '' }, { id: '2', violations: '' }, true],
  ['no text and no name', { id: made(1), violations: '', name: null }, { id: '2', violations: '' }, false],
])('a report with %s', (_, row, report, isHeld) => {
  expect(guardOf({ ...mice, ...row }).holds(inspection({ ...mice, ...report }))).toBe(isHeld)
})

test('a model is new to a guard with no ids only if all its reports were seen, and none matched', () => {
  const guard = guardOf({ ...mice, id: made(1) }, { ...mice, id: made(2), name: 'B' })
  guard.holds(inspection({ ...mice, id: 'in-stream', name: 'B' }))
  expect([
    guard.isNewTo(fittedOn('other'), true),
    guard.isNewTo(fittedOn('other'), false),
    guard.isNewTo(fittedOn('in-stream'), true),
    guardOf({ ...mice, id: '1' }).isNewTo(fittedOn('other'), false),
  ]).toEqual([true, false, false, true])
})

test('a guard needs two classes, and its digest follows its rows', () => {
  expect(() => guardOf({ ...mice, id: '1', results: 'No Entry' })).toThrow(
    'g.csv needs labelled rows of two classes',
  )
  expect(guardOf({ ...mice, id: '1' }).digest).not.toBe(guardOf({ ...mice, id: '2' }).digest)
})
