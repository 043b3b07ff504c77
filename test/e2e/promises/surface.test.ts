import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { COUNTERS, GAUGES, HISTOGRAMS } from '../../../base/telemetry/instruments.ts'
import { topicsOf } from '../../../broker/topics.ts'
import { flagOf } from '../../../cli/options/settings.ts'
import { loadCommands } from '../../../dist/cli/program.js'
import * as library from '../../../index.ts'
import { SCHEMAS } from '../../../schemas/codec/avro-schemas.ts'
import { UNREADABLE_CODES } from '../../../schemas/unreadable.ts'
import { optionsPage } from '../../../tools/scripts/options-page.ts'
import { start } from '../../support/cli.ts'
import { urlOf } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'

const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8')
const METRICS = Object.keys({ ...COUNTERS, ...HISTOGRAMS, ...GAUGES }).map(
  (name) => name.replaceAll('.', '_') + (name in COUNTERS ? '_total' : ''),
)

function membersOf(value) {
  const inherited = (object) =>
    object && ![Object.prototype, Error.prototype].includes(object)
      ? [...Object.getOwnPropertyNames(object), ...inherited(Object.getPrototypeOf(object))]
      : []
  const names = [...inherited(value.prototype), ...Object.getOwnPropertyNames(value)]
  return [...new Set(names)]
    .filter((name) => !['constructor', 'length', 'name', 'prototype'].includes(name))
    .sort()
}

const RECORDED = read('test/fixtures/public-surface.txt').split('\n')

/** A command's line stays as it was first recorded, and each flag that came later has a line of its own. */
function commandLines([name, { options, arguments: positional = {} }]) {
  const words = [
    ...Object.keys(positional),
    ...Object.entries(options).map(([key, { fallback }]) => flagOf(key) + (fallback ? `=${fallback}` : '')),
  ]
  const start = `command ${name} `
  const first =
    RECORDED.find((line) => line.startsWith(start))
      ?.slice(start.length)
      .split(' ') ?? words
  // An argument that was required may become optional.
  const still = (word) => words.includes(word) || words.includes(word.replace(/^<(.*)>$/, '[$1]'))
  return [
    start + first.filter(still).join(' '),
    ...words.filter((word) => !first.includes(word)).map((word) => `option ${name} ${word}`),
  ]
}

async function surface() {
  const { paths } = await (
    await fetch(`${await urlOf(start(['serve', '--port', 0, '--data-dir', scratch()]))}/openapi.json`)
  ).json()
  return [
    ...Object.entries(library).flatMap(([name, value]) => [
      `export ${name}`,
      ...membersOf(value).map((member) => `export ${name}.${member}`),
    ]),
    ...[...(await loadCommands())].flatMap(commandLines),
    ...Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `route ${method.toUpperCase()} ${path}`),
    ),
    ...METRICS.map((name) => `metric ${name}`),
    ...Object.values(topicsOf('P'))
      .filter((name) => /^P\./.test(name) && typeof name === 'string')
      .map((topic) => `topic ${topic}`),
    ...Object.entries(SCHEMAS).map(
      ([name, { type, header }]) =>
        `schema ${name} ${header.toString('hex')} ${JSON.stringify(type.schema().fields)}`,
    ),
    ...UNREADABLE_CODES.map((code) => `dead-letter code ${code}`),
  ].sort()
}

// Record an addition with `vitest -u`. Anything else in the difference breaks users' programs or their stored records.
test('the public surface is as it was released', async () => {
  await expect(`${(await surface()).join('\n')}\n`).toMatchFileSnapshot('../../fixtures/public-surface.txt')
})

test('the docs have every option, metric and dead-letter code', async () => {
  expect(read('docs/options.md'), 'run "npm run docs"').toBe(optionsPage(await loadCommands()))
  expect(METRICS.filter((name) => !read('docs/operating.md').includes(`\`${name}\``))).toEqual([])
  expect(UNREADABLE_CODES.filter((code) => !read('docs/topics.md').includes(`\`${code}\``))).toEqual([])
})
