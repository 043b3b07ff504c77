import { beforeEach, describe, expect, test, vi } from 'vitest'
import { inputOptions, openInput } from '../../../cli/options/input.ts'
import { resolveOptions } from '../../../cli/options/settings.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { scratchFile } from '../../support/scratch.ts'

const HVAC = new Dataset({
  id: false,
  text: '{System} {SystemAge}',
  label: { when: 'ActualTemp > TargetTemp' },
  classes: ['Cold', 'Hot'],
})

async function read(path, { dataset = Dataset.chicago, inputColumns = ['violations'], ...flags } = {}) {
  const input = openInput([path], resolveOptions(inputOptions, { flags, env: {} }).values, {
    dataset,
    inputColumns,
  })
  const records = []
  for await (const batch of input.batches()) records.push(...batch)
  await input.finish()
  return { records, ...input.summary }
}

beforeEach(() => {
  const quiet = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
  return () => quiet.mockRestore()
})

test('a text made from a template is not displaced by a column called violations', async () => {
  const file = scratchFile('a.csv', 'violations,Unit,system_age,ActualTemp,TargetTemp\n3,13,20,70,60\n')
  const { records } = await read(file, { dataset: HVAC, column: ['system=Unit'] })
  expect(records).toMatchObject([{ violations: '13 20', results: 'Hot' }])
})

test("a file that is only to be scored may lack the label's columns", async () => {
  const { records } = await read(scratchFile('a.csv', 'System,SystemAge\n13,20\n'), { dataset: HVAC })
  expect(records).toMatchObject([{ violations: '13 20', results: null }])
})

test('a file of which no row can be read is a failure, and one with no rows is not', async () => {
  await expect(read(scratchFile('a.csv', 'id,violations\n1\n'))).rejects.toThrow('No row could be read')
  expect((await read(scratchFile('a.csv', 'id,violations\n'))).rows).toBe(0)
  expect((await read(scratchFile('a.json', '[]'))).rows).toBe(0)
})

test('any text may be a result, and endless distinct ones are counted together', async () => {
  const values = ['__proto__', 'constructor', ...Array.from({ length: 1100 }, (_, i) => `r${i}`)]
  const { results } = await read(
    scratchFile('a.csv', `id,results,violations\n${values.map((value) => `1,${value},a\n`).join('')}`),
  )
  expect(Object.entries(results).slice(0, 2)).toEqual([
    ['__proto__', 1],
    ['constructor', 1],
  ])
  expect(results['(other values)']).toBe(102)
})

describe.skipIf(lacksShared())('files as their users saved them', () => {
  test.each([
    ['portal-export.csv', 561, 32],
    ['socrata-api.csv', 863, 177],
    ['portal-via-pandas-float-ids-multiline-text.csv', 837, 153],
    ['r-renamed-columns-NA.csv', 344, 63],
    ['extra-columns-two-dates.csv', 639, 151],
    ['socrata-api-2013.json', 592, 133],
    ['renamed-keys.json.gz', 999, 107],
  ])('%s has %i rows, of which %i fail', async (name, rows, fails) => {
    const found = await read(shared(`data/shapes/${name}`))
    expect(found).toMatchObject({ rows, rejected: 0, undated: 0, results: { Fail: fails } })
    const isSound = ({ id, date, name, violations }) =>
      /^\d+$/.test(id) && /^20[12]/.test(date) && name && violations !== 'NA'
    expect(found.records.filter((record) => !isSound(record))).toEqual([])
  })

  test('the workbook with no text can be described but not scored', async () => {
    const path = shared('data/shapes/no-violations-column.xlsx')
    expect(await read(path, { inputColumns: [] })).toMatchObject({ rows: 11, undated: 0 })
    await expect(read(path)).rejects.toThrow('no violations column')
  })

  test('both HVAC files give the same ids, dates, texts and labels', async () => {
    const essence = async (name) =>
      (await read(shared(`data/hvac/${name}`), { dataset: HVAC })).records.map(
        ({ extra: _, ...fields }) => fields,
      )
    const original = await essence('HVAC.csv')
    expect(original).toHaveLength(8000)
    expect(await essence('HVAC-resaved-bom-ddmmyyyy.csv')).toEqual(original)
  })
})
