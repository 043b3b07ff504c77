import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { cli, ok, start } from '../../support/cli.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'
import { csv, TABLE } from '../support.ts'
import { connection } from '../topics.ts'

const IDS = ['1000001', '1000002', '1000003']
const RESULTS = ['Fail', 'Pass', 'Pass w/ Conditions']
const OUTCOMES = IDS.map((id, i) => ({ id, results: RESULTS[i] }))

test('publishes files, named pipes and standard input, keyed by id', async () => {
  const { flags, records } = await connection()
  const part = (i) => csv([TABLE[0], TABLE[i]])
  const pipe = join(scratch(), 'pipe')
  execFileSync('mkfifo', [pipe])
  const args = ['produce', scratchFile('a.csv', part(1)), pipe, '-', ...flags]
  await Promise.all([ok(args, { input: gzipSync(part(3)) }), writeFile(pipe, part(2))])
  expect(await records('inspections')).toMatchObject(OUTCOMES.map((value) => ({ key: value.id, value })))
})

test('--without-results and then --outcomes meet on the same ids, even generated ones', async () => {
  const { flags, values } = await connection()
  const file = scratchFile('a.csv', csv(TABLE.map((cells) => cells.slice(1))))
  await ok(['produce', file, '--without-results', ...flags])
  await ok(['produce', file, '--outcomes', ...flags])
  const reports = await values('inspections')
  expect(reports.map(({ results }) => results ?? null)).toEqual([null, null, null])
  expect(await values('outcomes')).toEqual(reports.map(({ id }, i) => ({ id, results: RESULTS[i] })))
})

test('--outcomes needs ids and results, and nothing else', async () => {
  const { flags, values } = await connection()
  await ok(['produce', '-', '--outcomes', ...flags], { input: 'ID,Result\n7,fail\n8,\n' })
  expect([await values('outcomes'), await values('inspections')]).toEqual([
    [{ id: '7', results: 'Fail' }],
    [],
  ])
  const { code, stderr } = await cli(['produce', '-', '--outcomes', ...flags], {
    input: 'Name,Result\nA,Fail\n',
  })
  expect([code, stderr]).toEqual([1, expect.stringContaining('no id column')])
})

test('--label-delay sends the results after their reports, and waits to do so', async () => {
  const { flags, records } = await connection()
  await ok(['produce', '-', '--label-delay', '300ms', ...flags], { input: csv() })
  const [reports, outcomes] = [await records('inspections'), await records('outcomes')]
  expect(outcomes.map(({ value }) => value)).toEqual(OUTCOMES)
  expect(reports[0].value.results ?? null).toBeNull()
  expect(outcomes[0].timestamp - reports[0].timestamp).toBeGreaterThanOrEqual(290)
})

test('rows kept and dropped are reported by reason, and dropped ones are kept harmless', async () => {
  const { flags, keys } = await connection()
  const file = scratchFile(
    'a.csv',
    'id,results,violations\n1,Pass,a\n=1+1,b\n3,Fail,"open\n4,Odd\x1b[2J,d\n5,,e\n',
  )
  const rejects = join(scratch(), 'rejects.csv')
  const { code, stderr } = await cli(['produce', file, '--rejects', rejects, ...flags])
  expect([code, await keys('inspections')]).toEqual([0, ['1', '4', '5']])
  expect(stderr).toContain(`warning: ${file}, line 3: wrong number of cells: 2 cells for 3 columns.`)
  expect(stderr).toContain('Kept 3 rows and dropped 2: wrong number of cells (1), unclosed quote (1).')
  expect(stderr).toContain('Kept with no label: Odd\\u001b[2J (1), no result (1).')
  expect(parse(readFileSync(rejects), { columns: true })).toMatchObject([
    { file, line: '3', row: "'=1+1,b" },
    { line: '4', reason: 'unclosed quote', row: '3,Fail,"open' },
  ])
  expect(await cli(['produce', file, '--strict', ...flags])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--strict'),
  })
})

test('bad input and wrong usage fail plainly, before any log is made', async () => {
  const dir = join(scratch(), 'log')
  const file = scratchFile('a.csv', 'id,Notes\n1,a\n')
  for (const [args, code, message] of [
    [[join(dir, 'missing.csv')], 1, 'no such file'],
    [[file], 1, 'no violations column'],
    [[file, '--column', 'violations=Remarks'], 1, 'no column "Remarks"'],
    [[file, '--column', 'colour=Notes'], 2, '"colour" is not a column that is read'],
    [[file, '--column', 'violations=Notes', '--rejects', file], 2, 'would overwrite'],
    [[file, '--outcomes', '--label-delay', '1s'], 2, 'cannot be used together'],
    [[], 2, 'Give either files'],
  ]) {
    const result = await cli(['produce', ...args, '--data-dir', dir])
    expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) })
    expect(result.stderr).toMatch(/^error: .*\n$/)
  }
  expect(existsSync(dir)).toBe(false)
})

test('a stop before the end is not reported as success', async () => {
  const { flags, keys } = await connection()
  const producing = start(['produce', '-', '--rate', '0.01', ...flags], { input: csv() })
  await expect.poll(() => keys('inspections'), { timeout: 30_000 }).toHaveLength(1)
  producing.child.kill('SIGINT')
  expect(await producing.done).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Published 1 report .*\n.*Stopped/),
  })
})
