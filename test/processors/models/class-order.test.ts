import { expect, test } from 'vitest'
import { checkClasses } from '../../../processors/models/class-order.ts'

const CHICAGO = {
  classes: ['Fail', 'Pass'],
  aliases: [[], ['Pass w/ Conditions']],
  decision: { outcome: 'promoted' },
}

test.each([
  [CHICAGO, ['Pass', 'Fail']],
  [CHICAGO, [' PASS', 'fail ']],
  [CHICAGO, ['Pass', 'Other']],
  [CHICAGO, ['Passed', 'Failed']],
  [CHICAGO, ['P', 'F']],
  [CHICAGO, ['Good', 'Bad'], [['pass'], ['fail']]],
  [{ classes: ['0', '1'] }, ['1.0', '0.0']],
  [{ classes: ['Bad', 'Good'], aliases: [['Y'], ['N']] }, ['N', 'Y']],
  [{ classes: ['Bad', 'Good'], aliases: [['Y'], ['N']] }, ['Up', 'Down'], [['n'], ['y']]],
])('a stream of %j refuses %j', (stream, classes, aliases = undefined) => {
  expect(() => checkClasses([stream], { classes, aliases }, 'user')).toThrow(/the other way round/)
})

test.each([
  [['FAIL', 'pass']],
  [['Failed', 'Passed']],
  [['0', '1']],
  [
    ['Fail', 'Pass'],
    [['Pass w/ Conditions'], []],
  ],
])('Fail and Pass take %j', (classes, aliases = undefined) => {
  expect(() => checkClasses([CHICAGO], { classes, aliases }, 'user')).not.toThrow()
})

test("a trainer must keep the stream's own names, in any case", () => {
  expect(() => checkClasses([CHICAGO], { classes: ['Cold', 'Hot'] }, 'trainer')).toThrow(/has Cold and Hot/)
  expect(() => checkClasses([CHICAGO], { classes: ['FAIL', 'PASS'] }, 'trainer')).not.toThrow()
})

test.each([
  [
    ['a', 'b'],
    ['A', 'b', 'c'],
  ],
  [
    ['a', 'b', 'c', 'd'],
    ['a', 'b'],
  ],
  [['a', 'b', 'c'], []],
])('a stream of %j takes %j, as no number changes its meaning', (theirs, classes) => {
  for (const by of ['user', 'trainer'])
    expect(() => checkClasses([{ ...CHICAGO, classes: theirs }], { classes }, by)).not.toThrow()
})

test.each([
  [['a', 'c', 'b'], ['a', 'b', 'c'], '1 is c, but this model has b'],
  [['a', 'b', 'c'], ['a', 'b', 'd', 'c'], '2 is c, but this model has d'],
  [['a', 'b', 'c'], ['x', 'y'], '0 is a, but this model has x'],
])('a stream of %j refuses the classes %j', (theirs, classes, message) => {
  expect(() => checkClasses([{ classes: theirs }], { classes }, 'user')).toThrow(message)
})
