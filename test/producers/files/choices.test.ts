import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { clearProgress, Progress } from '../../../cli/output/progress.ts'
import { caseFile } from '../../support/cases.ts'
import { cli, ok } from '../../support/cli.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'

test('describe says which column it took for the id, text, date and result, and why', async () => {
  const file = scratchFile('a.csv', 'ID,Inspection ID,Notes,Outcome\n1,77,dirty floor,Fail\n')
  const args = ['describe', file, '--column', 'violations=Notes']
  const printed = await ok(args)
  expect(printed).toMatch(/id +Inspection ID +its name is a usual one, and fits better than ID/)
  expect(printed).toMatch(/text +Notes +the data set or --column names it/)
  expect(printed).toMatch(/date +\(none\) +no column has a usual name\nresult +Outcome +its name/)
  const { choices } = JSON.parse(await ok([...args, '--json']))
  expect(choices.map(({ columns }) => columns)).toEqual([['Inspection ID'], ['Notes'], [], ['Outcome']])
})

test('a column of codes that is taken for the text is named, with one that has words', async () => {
  const args = ['fit', caseFile('code-column.csv'), '--out', join(scratch(), 'a.ssm')]
  expect((await cli(args)).stderr).toMatch(
    /warning: .*"Violation".*next to no words.*--column violations=.*"Comments"/,
  )
  expect((await cli([...args, '--column', 'violations=Comments'])).stderr).not.toContain('The text was')
})

test.each([
  [
    'is empty in every row',
    'id,violations\n1,\n2, \n',
    /warning: .*"violations", which is empty in every row/,
  ],
  ['has a less sure name', 'id,Violation\n1,dirty floor\n', /^The text was read from "Violation"\./m],
  ['is in Chinese, under the usual name', 'id,violations\n1,脏 3\n', /^(?!.*The text)/s],
])('a text that %s', async (_, content, said) => {
  expect((await cli(['describe', scratchFile('a.csv', content)])).stderr).toMatch(said)
})

test("a long read shows its progress, which gives way to the command's own", () => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0)
  const terminal = { isTTY: true, write: vi.fn() }
  const reading = Progress.ofInput('Read', 'row', terminal)
  reading.add(100, 0.1)
  expect(terminal.write).not.toHaveBeenCalled()
  clock.mockReturnValue(1000)
  reading.add(1100, 0.5)
  expect(terminal.write).toHaveBeenLastCalledWith('\x1b[KRead 1,200 rows (50%), 1,200 a second\r')
  new Progress('Published', 'record', terminal).add(1)
  clock.mockReturnValue(2000)
  reading.add(1)
  clearProgress()
  expect(terminal.write.mock.calls.slice(1)).toEqual([[expect.stringContaining('Published')], ['\x1b[K']])
  clock.mockRestore()
})
