import { readdirSync, readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { ok } from '../../support/cli.ts'
import { scratch } from '../../support/scratch.ts'

it('every command of docs/tutorial.md runs, in order', async () => {
  const cwd = scratch()
  const page = readFileSync(new URL('../../../docs/tutorial.md', import.meta.url), 'utf8')
  for (const [, line] of page.matchAll(/^streamscore (.*)$/gm)) {
    const args = [...line.matchAll(/"([^"]*)"|\S+/g)].map(([word, quoted]) => quoted ?? word)
    await ok(args, { cwd })
  }
  expect(readdirSync(cwd)).toEqual(expect.arrayContaining(['predictions.csv', 'quality.html', 'for-spark']))
})
