import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import { describe, expect, test } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { fitRecords } from '../../../processors/offline/fit.ts'
import { auditRecords } from '../../../processors/review/file-audit.ts'
import { FLIPS, labelledIn, priorityFirst, withFlips } from '../../../tools/bench/review-trials.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { exportFile, exportRows } from '../../support/exports.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { modelFile, reports } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'
import { categories, SHORT_FORM, tickets, ticketsFile } from '../../support/tickets.ts'

const rows = exportRows(0, 600)

test('lists the wrong results, surest first, whatever the order of the rows or their repeats', async () => {
  const text = await ok(['audit', exportFile(rows), '--json'])
  const found = jsonLines(text)
  const truth = new Map(reports(0, 600).map(({ id, results }) => [id, results]))
  const wrong = rows.filter((row) => truth.get(row['Inspection ID']) !== row.Results)
  const caught = found.filter(({ id, results }) => truth.get(id) !== results)
  expect(caught.length / wrong.length).toBeGreaterThan(0.75)
  expect(found.length).toBeLessThan(rows.length / 5)
  const sureness = found.map(({ probability, prediction }) => probability[prediction])
  expect(sureness).toEqual(sureness.toSorted((a, b) => b - a))
  expect(Object.keys(found[0]).join()).toBe(
    'id,name,date,results,prediction,className,probability,parts,remark',
  )
  const input = readFileSync(exportFile([...rows.toReversed(), ...rows.slice(0, 100)]))
  expect(await ok(['audit', '-', '--json'], { input })).toBe(text)
})

test('writes CSV and a page in which a report stays text', async () => {
  const hostile = rows.map((row) => ({
    ...row,
    'DBA Name': '=1+1<script>',
    Violations: `${row.Violations} <img>`,
  }))
  const [out, report] = ['found.csv', 'found.html'].map((name) => join(scratch(), name))
  const { stdout, stderr } = await cli(['audit', exportFile(hostile), '--out', out, '--report', report])
  const lines = parse(readFileSync(out), { columns: true, bom: true })
  expect(stdout).toContain(`${lines.length} of 600 labelled reports`)
  expect(stderr).toContain('Judged 600 reports (100%)')
  expect(lines[0].name).toBe("'=1+1<script>")
  expect(lines[0].text).toContain(lines[0].firstPart)
  const page = readFileSync(report, 'utf8')
  expect(page.match(/<article/g)).toHaveLength(lines.length)
  expect(page).toMatch(/not a finding against anyone.*<mark>/s)
  expect(page).not.toMatch(/<script|<img/)
})

test('finds the misfiled among many classes, and says nothing of Chicago', async () => {
  const names = categories(12)
  const filed = tickets(0, 240, names).map((row, i) => (i === 101 ? { ...row, category: names[0] } : row))
  const report = join(scratch(), 'audit.html')
  const found = jsonLines(
    await ok(['audit', ticketsFile(filed), ...SHORT_FORM, '--json', '--report', report]),
  )
  expect(found).toMatchObject([{ id: 't101', results: names[0], className: names[5] }])
  expect(readFileSync(report, 'utf8')).not.toMatch(/chicago|food|inspection/i)
})

test('refuses too few labels, and an output that is its input', async () => {
  const file = exportFile(rows.slice(0, 40).map((row, i) => ({ ...row, Results: i === 0 ? 'Fail' : 'Pass' })))
  expect(await cli(['audit', file])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/more labelled/),
  })
  expect((await cli(['audit', file, '--out', file])).stderr).toMatch(/will not be overwritten/)
})

test('explain gives the parts beside the exact terms', async () => {
  const row = rows.find(({ Violations }) => Violations.includes(' | '))
  const args = ['explain', await modelFile(reports(0, 300)), exportFile([row]), '--id', row['Inspection ID']]
  const { parts, contributions, intercept, margin } = JSON.parse(await ok([...args, '--json']))
  expect(parts).toHaveLength(row.Violations.split(' | ').length)
  expect(contributions.reduce((sum, { value }) => sum + value, intercept)).toBeCloseTo(margin, 9)
  expect(await ok(args)).toMatch(/part of the text.*contribution/s)
})

describe.skipIf(lacksShared())("on Chicago's reports", () => {
  const learner = new Learner(presetRecipe('default'))
  const [earlier, later] = ['2010-2021', '2022'].map((years) =>
    shared(`data/chicago/inspections-${years}.csv`),
  )

  test('the top of an audit holds 105 of 150 flipped results', async () => {
    const labelled = await labelledIn([earlier, later])
    let hits = 0
    for (const seed of [1, 2, 3]) {
      const { records, flipped } = withFlips(labelled, seed)
      const { disagreements } = await auditRecords(learner, [records], 'Chicago')
      hits += disagreements.slice(0, FLIPS).filter(({ id }) => flipped.has(id)).length
    }
    expect(hits / 3).toBeGreaterThanOrEqual(105)
  })

  test('a priority violation leads the reasons for 97% of the failures that a model sees as such', async () => {
    const { model } = await fitRecords(learner, [await labelledIn([earlier])], 'Chicago')
    const { reports, first } = priorityFirst(await labelledIn([later]), () => model).predicted
    expect(reports).toBeGreaterThan(100)
    expect(first / reports).toBeGreaterThanOrEqual(0.97)
  })
})
