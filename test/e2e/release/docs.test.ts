// Runs every `sh` block of the docs: a page at a time, in order, in an empty folder.
import { chmodSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { hasJava, JAVA_ADVICE } from '../../../tools/rig/jars.ts'
import { startKafka } from '../../../tools/rig/kafka.ts'
import { freePort } from '../../../tools/rig/wait.ts'
import { jsonLines, MAIN, ok } from '../../support/cli.ts'
import { openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import { asJson, jsonLinesFile, labelsOf, nestedTickets, withoutCategory } from '../../support/own-topics.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'
import { ROOT, sh, usersEnv } from '../../support/shell.ts'

const LAST_WRITTEN = {
  'tutorial.md': ['for-spark'],
  'classes.md': ['sorted.csv'],
  'model.md': ['model.ssm'],
  'spark.md': ['again.ssm'],
  'topics.md': ['predictions.jsonl'],
}

const scriptOf = (page) =>
  [...readFileSync(join(ROOT, 'docs', page), 'utf8').matchAll(/^```sh\n(.*?)^```$/gms)]
    .map(([, block]) => block)
    .join('')

/** Gives the folder that it ran in, and all that it printed. What it left running in the background is stopped. */
async function run(script) {
  const program = scratchFile('streamscore', `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`)
  chmodSync(program, 0o755)
  const [folder, port] = [scratch(), String(await freePort())]
  // An audit is five more fits, which a page that does not speak of them need not wait for.
  const audits = script.includes('audit') ? {} : { STREAMSCORE_AUDIT_INTERVAL: 'off' }
  const env = { PATH: `${dirname(program)}:${usersEnv().PATH}`, ...audits }
  const onFreePort = script.replaceAll('8787', port).replace(/ &$/gm, ` --port ${port} &`)
  return {
    folder,
    said: await sh(`exec 2>&1; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${onFreePort}`, folder, env),
  }
}

const pages = readdirSync(join(ROOT, 'docs')).filter(
  (page) => page.endsWith('.md') && page !== 'own-topics.md' && scriptOf(page),
)

test.each(pages)('the commands of %s', async (page) => {
  const { folder, said } = await run(scriptOf(page))
  expect(said).not.toMatch(/^error: /m)
  expect(readdirSync(folder)).toEqual(expect.arrayContaining(LAST_WRITTEN[page] ?? []))
})

test.skipIf(lacks(hasJava(), JAVA_ADVICE))(
  'the commands of own-topics.md, on a topic of nested JSON tickets',
  async ({ onTestFinished }) => {
    const kafka = await startKafka()
    onTestFinished(() => kafka.stop())
    const { broker, records } = await openLog('kafka', { brokers: kafka.brokers, create: false })
    const rows = nestedTickets(0, 400)
    await broker.ensureTopics(
      ['tickets', 'labels'].map((name) => ({ name: `support.${name}`, partitions: 8 })),
    )
    await broker.append('support.tickets', asJson(withoutCategory(rows)))
    await broker.append('support.labels', asJson(labelsOf(rows)))

    const { folder, said } = await run(scriptOf('own-topics.md').replaceAll('localhost:9092', kafka.brokers))
    expect(said).toContain('Promoted model 2')
    expect(said.replaceAll(/--topic inspections/g, '')).not.toMatch(/food|inspection|chicago/i)
    await ok(['models', 'download', '1', '--config', 'tickets.yaml', '--out', 'model.ssm'], { cwd: folder })
    const byId = (text) => Object.fromEntries(jsonLines(text).map(({ id, probability }) => [id, probability]))
    const offline = byId(await ok(['predict', 'model.ssm', jsonLinesFile(rows), '--json'], { cwd: folder }))
    expect(byId(readFileSync(join(folder, 'scored.jsonl'), 'utf8'))).toEqual(offline)
    expect([Object.keys(offline).length, (await records('shadow.predictions')).length]).toEqual([400, 400])
  },
)
