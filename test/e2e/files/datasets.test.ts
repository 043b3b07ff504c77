import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, it } from 'vitest'
import { parse } from 'yaml'
import { resolveRecipe } from '../../../cli/options/recipe.ts'
import { jsonLines, ok } from '../../support/cli.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'

const example = (name) => fileURLToPath(new URL(`../../../examples/${name}.yaml`, import.meta.url))
const resolve = (yaml, preset = undefined) =>
  resolveRecipe({ preset }, { config: { path: 'my.yaml', ...parse(yaml) } })

describe('a configuration file', () => {
  it('gives the stages, unless a preset is named', () => {
    const hvac = readFileSync(example('hvac'), 'utf8')
    expect(resolve(hvac)).toMatchObject({
      preset: 'custom',
      dataset: { id: false, classes: ['Cold', 'Hot'] },
    })
    expect(resolve(hvac, 'spark2')).toMatchObject({ preset: 'spark2', dataset: resolve(hvac).dataset })
    expect(resolve('dataset: { text: notes }')).toMatchObject({
      preset: 'default',
      dataset: { classes: ['Fail', 'Pass'] },
    })
  })

  it('may be any example in docs/datasets.md', () => {
    const page = readFileSync(new URL('../../../docs/datasets.md', import.meta.url), 'utf8')
    expect([...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, yaml]) => resolve(yaml).preset)).toEqual([
      'default',
      'custom',
    ])
  })

  it('may give values as numbers, and leave the classes to their order', () => {
    const { dataset } = resolve('dataset: { label: { column: stars, values: { Bad: [1, 2], Good: 5 } } }')
    expect(dataset).toMatchObject({
      classes: ['Bad', 'Good'],
      label: { values: { Bad: ['1', '2'], Good: ['5'] } },
    })
  })

  it.each([
    ['dataset: { txet: notes }', /^my\.yaml: dataset: .*"txet"/],
    ['dataset: { text: { System } }', /dataset\.text: .*needs quotes/],
    ['dataset: { label: { when: a > 1 } }', /dataset\.classes: expected auto, or a list of 2 to 1,000 names/],
    ['dataset: { classes: [A, B], label: { when: a > 1, column: a } }', /dataset\.label: expected either/],
    ['dataset: { text: a, classes: [A, B], label: { column: a } }', /^my\.yaml: "a" holds the label/],
    ['stages: [{ inputCol: a }]', /stages\.1\.type/],
    [
      'stages: [{ type: LogisticRegression, maxIter: -1 }]',
      /^my\.yaml: LogisticRegression_1: maxIter must be/,
    ],
  ])('is refused with its name and the place: %s', (yaml, message) => {
    expect(() => resolve(yaml)).toThrow(message)
  })
})

describe.skipIf(lacksShared())('the examples', () => {
  it.each([
    ['nyc', 'nyc-socrata-api'],
    ['san-francisco', 'san-francisco'],
  ])(
    '%s.yaml learns from some rows, and the model needs no configuration for the rest',
    async (name, file) => {
      const [header, ...rows] = readFileSync(shared(`data/cities/${file}.csv`), 'utf8')
        .trimEnd()
        .split('\n')
      const cut = Math.floor(0.7 * rows.length)
      const [train, test] = [rows.slice(0, cut), rows.slice(cut)].map((part) =>
        scratchFile('a.csv', [header, ...part].join('\n')),
      )
      const model = join(scratch(), 'm.ssm')
      await ok(['fit', train, '--config', example(name), '--out', model])
      const { auc, inSample } = JSON.parse(await ok(['evaluate', model, test, '--json']))
      expect(auc).toBeGreaterThan(0.98)
      expect(inSample).toBe(0)
    },
  )

  it("hvac.yaml gives Spark's number for a row that has no label columns", async () => {
    const model = join(scratch(), 'm.ssm')
    await ok(['fit', shared('data/hvac/HVAC.csv'), '--config', example('hvac'), '--out', model])
    const [row] = jsonLines(
      await ok(['predict', model, scratchFile('new.csv', 'System,SystemAge\n13,20\n'), '--json']),
    )
    expect(row).toMatchObject({
      results: null,
      probability: [expect.closeTo(0.5298244660367707, 9), expect.any(Number)],
    })
  })
})
