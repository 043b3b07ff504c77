import { readdirSync, readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { MAIN } from '../../support/cli.ts'
import { scratch } from '../../support/scratch.ts'
import { sh } from '../../support/shell.ts'

it.each([
  ['tutorial', 'for-spark'],
  ['classes', 'sorted.csv'],
  ['model', 'model.ssm'],
  ['spark', 'again.ssm'],
])('every command of docs/%s.md runs, in order', async (name, lastWritten) => {
  const cwd = scratch()
  const page = readFileSync(new URL(`../../../docs/${name}.md`, import.meta.url), 'utf8')
  const blocks = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block)
  await sh([`streamscore() { "${process.execPath}" "${MAIN}" "$@"; }`, ...blocks].join('\n'), cwd)
  expect(readdirSync(cwd)).toContain(lastWritten)
})
