import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { evaluate } from '../../../ml/quality/metrics.ts'
import { readModelFile, writeModelFile } from '../../../processors/models/model-file.ts'
import {
  fixture,
  judge,
  largestGap,
  probabilities,
  readCsv,
  readInspections,
  synthetic,
  train,
} from '../../ml/support.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'

const FILE = fixture('spark-parity/synthetic.csv')
const records = readInspections(FILE)
const model = train(presetRecipe('spark'), synthetic.slice(0, 100))
const home = mkdtempSync(join(tmpdir(), 'streamscore-test-'))
const MODEL = join(home, 'model.ssm')
const HOSTILE =
  'id,name,results,violations\n1,=cmd(),Fail,<script>alert(1)</script>\n2,\x1b[2J,Pass,ok\n3,x,<img src=x>,ok\n'

beforeAll(() => writeModelFile(MODEL, model))
afterAll(() => rmSync(home, { recursive: true }))

async function fails(args, message, status = 1) {
  const { code, stderr } = await cli(args)
  expect(stderr).toMatch(message)
  expect(stderr).not.toMatch(/\n\s+at /)
  expect(code).toBe(status)
}

describe('describe', () => {
  it('counts each result, and draws it', async () => {
    const failed = records.filter(({ results }) => results === 'Fail').length
    const summary = JSON.parse(await ok(['describe', FILE, '--json']))
    expect(summary).toMatchObject({ rows: 260, rejected: 0, results: { Fail: failed } })
    const shown = await ok(['describe', FILE])
    expect(shown).toMatch(new RegExp(`Fail +Fail +${failed} .*█`))
    expect(shown).toContain(records[0].id)
  })
})

describe('fit', () => {
  it('writes the model of the preset that is named', async () => {
    const out = join(scratch(), 'm.ssm')
    const summary = JSON.parse(await ok(['fit', FILE, '--preset', 'spark2', '--out', out, '--json']))
    expect(summary).toMatchObject({ name: 'spark2', examples: synthetic.length, iterations: 10 })
    expect(probabilities(await readModelFile(out), records)).toEqual(
      probabilities(train(presetRecipe('spark2'), records), records),
    )
  })

  it('writes nothing for one class', async () => {
    const out = join(scratch(), 'm.ssm')
    await fails(
      ['fit', scratchFile('a.csv', 'id,results,violations\n1,Pass,ok\n'), '--out', out],
      /0 Fail and 1 Pass/,
    )
    expect(existsSync(out)).toBe(false)
  })

  it('will not write over its input', async () => {
    const file = scratchFile('a.csv', HOSTILE)
    await fails(['fit', file, '--out', file], /is an input/, 2)
    expect(readFileSync(file, 'utf8')).toBe(HOSTILE)
  })
})

describe('predict', () => {
  it('prints a line for each row, labelled or not', async () => {
    expect(jsonLines(await ok(['predict', MODEL, FILE, '--json']))).toEqual(
      records.map((record) => ({
        id: record.id,
        name: expect.any(String),
        results: record.results,
        ...model.score(record),
        className: model.dataset.classes[model.score(record).prediction],
      })),
    )
  })

  it("adds the pipeline's columns, all or some", async () => {
    const file = scratchFile('a.csv', 'id,violations\n1,A  a\n')
    expect(JSON.parse(await ok(['predict', MODEL, file, '--json', '--columns']))).toMatchObject({
      violations: 'A  a',
      words: ['a', '', 'a'],
      features: { size: 262144, indices: [107107, 249180], values: [2, 1] },
    })
    const some = JSON.parse(await ok(['predict', MODEL, file, '--columns', 'words', '--json']))
    for (const flag of [['--columns=words'], ['--columns', 'words']])
      expect(JSON.parse(await ok(['predict', ...flag, MODEL, file, '--json']))).toEqual(some)
    expect(JSON.parse(await ok(['predict', '--columns', MODEL, file, '--json']))).toHaveProperty('features')
    expect(await cli(['predict', MODEL, file, '--columns', 'wrods'])).toMatchObject({
      code: 2,
      stderr: 'error: --columns: expected some of violations, words, features, not "wrods".\n',
    })
    expect(Object.keys(some).slice(-2)).toEqual(['className', 'words'])
  })

  it('keeps text as text, in a CSV and in a terminal', async () => {
    const [file, out] = [scratchFile('a.csv', HOSTILE), join(scratch(), 'out.csv')]
    await ok(['predict', MODEL, file, '--out', out])
    const rows = readCsv(out)
    expect(rows[0].name).toBe("'=cmd()")
    expect(Number(rows[1].probability0)).toBe(probabilities(model, [{ ...records[0], violations: 'ok' }])[0])
    expect(await ok(['predict', MODEL, file])).toContain('\\u001b[2J')
  })

  it('leaves no file behind when it fails part-way', async () => {
    const [file, folder] = [scratchFile('a.csv', 'id,violations\n1,ok\n2,"open'), scratch()]
    await fails(['predict', MODEL, file, '--out', join(folder, 'out.csv'), '--strict'], /--strict/)
    expect(readdirSync(folder)).toEqual([])
  })

  it('names a file that is no model', () =>
    fails(['predict', FILE, FILE], /synthetic\.csv is not a streamscore model/))
})

describe('evaluate', () => {
  it('measures the labelled rows, and warns of those that the model was fitted on', async () => {
    const { stdout, stderr } = await cli(['evaluate', MODEL, FILE, '--json'])
    const labelled = records.filter(({ results }) => model.dataset.labelOf(results) !== null)
    const quality = evaluate(
      labelled.map((record) => ({ ...model.score(record), label: model.dataset.labelOf(record.results) })),
    )
    expect(quality).toMatchObject(evaluate(judge(model, records)))
    expect(JSON.parse(stdout)).toEqual({
      ...quality,
      classes: ['Fail', 'Pass'],
      byClass: quality.byClass.map((each, label) => ({ name: model.dataset.classes[label], ...each })),
      unknownLabels: {},
      positive: 'Fail',
      inSample: 100,
    })
    expect(stderr).toMatch(/warning: In-sample: the model was fitted on 100 of/)
  })

  it('says so when no row has a label', () =>
    fails(['evaluate', MODEL, scratchFile('a.csv', 'id,violations\n1,ok\n')], /no labelled rows/))

  it('writes reports that stand alone, and keep text as text', async () => {
    const [file, report] = [scratchFile('a.csv', HOSTILE), join(scratch(), 'report.html')]
    for (const [args, charts] of [
      [['describe'], 1],
      [['evaluate', MODEL], 4],
    ]) {
      await ok([...args, file, '--report', report])
      const page = readFileSync(report, 'utf8')
      expect(page.match(/<svg role="img"/g)).toHaveLength(charts)
      expect(page).toContain('&#60;script&#62;alert(1)')
      expect(page).not.toMatch(/<script|<img|<link|url\(|NaN|undefined/)
    }
  })
})

describe('explain', () => {
  const record = synthetic.find(({ results }) => results === 'Fail')

  it('prints a column that adds up to the margin', async () => {
    expect(JSON.parse(await ok(['explain', MODEL, FILE, '--id', record.id, '--json']))).toMatchObject(
      model.explain(record),
    )
    const shown = await ok(['explain', MODEL, FILE, '--id', record.id, '--top', 3])
    const values = [...shown.matchAll(/ ([-+]\d+\.\d{4}) /g)].map(([, value]) => Number(value))
    expect(values).toHaveLength(6)
    expect(values.slice(0, -1).reduce((a, b) => a + b)).toBeCloseTo(values.at(-1), 3)
  })

  it('names an id that is not there', () =>
    fails(['explain', MODEL, FILE, '--id', 'nope'], /no row with the id "nope"/))
})

describe('sql', () => {
  it('queries the predictions', async () => {
    const query =
      "SELECT count(*) AS n FROM Predictions WHERE prediction = 0 AND results = 'Fail' AND year(date) > 2000"
    const { truePositive } = evaluate(judge(model, records)).confusion
    expect(JSON.parse(await ok(['sql', query, FILE, '--model', MODEL, '--json']))).toEqual({
      n: truePositive,
    })
  })

  it('gives other columns their types and names of their own', async () => {
    const rows = [
      { id: 1, score: 9, code: '007', Label: 'x' },
      { id: 2, score: 10, code: '1', 'a"b': 0.5 },
    ]
    const file = scratchFile('a.json', JSON.stringify(rows))
    const query =
      'SELECT max(score) AS a, min(code) AS b, max(label_2) AS c, sum("a""b") AS d FROM inspections'
    expect(JSON.parse(await ok(['sql', query, file, '--json']))).toEqual({ a: 10, b: '007', c: 'x', d: 0.5 })
  })

  it('explains a query that fails', async () => {
    await fails(['sql', 'SELEC 1', FILE], /syntax error at or near "SELEC"/)
    await fails(['sql', 'FROM predictions', FILE], /without --model/)
  })
})

describe('spark import and export', () => {
  it('take a model there and back', async () => {
    const [folder, out] = [join(scratch(), 'spark'), join(scratch(), 'back.ssm')]
    await ok(['spark', 'export', MODEL, '--out', folder])
    await ok(['spark', 'import', folder, '--out', out, '--column', 'violations=notes'])
    const file = scratchFile('a.csv', 'id,violations,Notes\n1,ignored,citation issued\n')
    const { probability } = JSON.parse(await ok(['predict', out, file, '--json']))
    expect(
      largestGap([probability[0]], probabilities(model, [{ ...records[0], violations: 'citation issued' }])),
    ).toBe(0)
  })

  it('leave Fail the positive class, though Spark numbered it 1', async () => {
    const out = join(scratch(), 'indexed.ssm')
    await ok(['spark', 'import', fixture('spark-parity/indexed'), '--out', out])
    const { confusion, auc } = JSON.parse(await ok(['evaluate', out, FILE, '--json']))
    expect(confusion.truePositive + confusion.falseNegative).toBe(
      records.filter(({ results }) => results === 'Fail').length,
    )
    expect(auc).toBeGreaterThan(0.5)
  })
})
