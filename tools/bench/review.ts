// The review desk: how many flipped results it finds beside cleanlab, what an audit costs, and how soon the list answers.
import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { presetRecipe } from '../../ml/pipeline/recipe.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import { foldModels, foldOf } from '../../ml/training/folds.ts'
import { Learner } from '../../ml/training/learner.ts'
import { auditRecords } from '../../processors/review/file-audit.ts'
import type { Inspection } from '../../schemas/records.ts'
import type { ReviewPage } from '../../server/api/review-responses.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { cpuSeconds, memoryMb } from '../rig/usage.ts'
import { cycled, streamscore, timed, WINDOW } from './bench.ts'
import type { Results, Target } from './results.ts'
import { FLIPS, labelledIn, opposite, priorityFirst, withFlips } from './review-trials.ts'

interface Trials {
  files: readonly string[]
  folder: string
  python: string
  repeats: number
  results: Results
}

const SEEDS = [1, 2, 3, 4, 5]
const FOUND = `flips in the top ${FLIPS}, mean of ${SEEDS.length} seeds`
const learner = new Learner(presetRecipe('default'))

export const REVIEW_TARGETS: Target[] = [
  { name: 'flips that an audit finds', of: [`${FOUND}, audit`], atLeast: 105 },
  { name: 'the same, in the live list', of: [`${FOUND}, live list`], atLeast: 105 },
  {
    name: 'a priority violation first, %',
    of: ['priority first, of those predicted to fail, %'],
    atLeast: 97,
  },
  {
    name: "an audit's time over a fit's",
    of: ['100,000 reports, audit, s', '100,000 reports, fit, s'],
    under: 6,
  },
  { name: "an audit's peak MB", of: ['100,000 reports, audit, peak MB'], under: 1500 },
  { name: "the review list's slowest answer, ms", of: ['review list, slowest answer, ms'], under: 200 },
]

function fileOf(path: string, records: readonly Inspection[]): string {
  writeFileSync(path, records.map(({ extra: _, ...fields }) => `${JSON.stringify(fields)}\n`).join(''))
  return path
}

/** Goes through the README's own steps, and then asks a server that has just started. */
async function withDesk(file: string, log: string, use: (url: string) => Promise<void>): Promise<void> {
  const flags = ['--data-dir', log]
  await streamscore('produce', file, ...flags)
  for (const role of ['train', 'score']) await streamscore(role, '--until-idle', ...flags)
  const server = new RoleProcess(['serve', '--port', 0, ...flags])
  const url = `${await server.url()}/v1/review`
  while ((await fetch(url)).status === 503);
  await use(url).finally(() => server.stop())
}

const pageAt = async (url: string): Promise<ReviewPage> => (await (await fetch(url)).json()) as ReviewPage

async function flips(labelled: readonly Inspection[], { folder, python, results }: Trials): Promise<void> {
  const script = fileURLToPath(new URL('./cleanlab-peer.py', import.meta.url))
  const totals = new Map<string, number>()
  for (const seed of SEEDS) {
    const { records, flipped } = withFlips(labelled, seed)
    const add = (who: string, ranked: readonly { id: string }[]): void => {
      const hits = ranked.slice(0, FLIPS).filter(({ id }) => flipped.has(id)).length
      results.add(`flips in the top ${FLIPS}, ${who}`, hits)
      totals.set(who, (totals.get(who) ?? 0) + hits)
    }
    const file = fileOf(join(folder, 'flipped.jsonl'), records)
    add('audit', (await auditRecords(learner, [records], file)).disagreements)
    await withDesk(file, join(folder, `flipped-${seed}`), async (url) =>
      add('live list', (await pageAt(`${url}?limit=${FLIPS}`)).items),
    )
    add('cleanlab', JSON.parse((await promisify(execFile)(python, [script, file])).stdout))
  }
  for (const [who, hits] of totals) results.add(`${FOUND}, ${who}`, hits / SEEDS.length)
}

function parts(labelled: readonly Inspection[], { results }: Trials): void {
  const models = [...foldModels(learner, new ExampleCollector(learner).add(labelled).toExamples())]
  const { all, predicted } = priorityFirst(labelled, ({ id }) => models[foldOf(id)])
  results.add('priority first, of those predicted to fail, %', (100 * predicted.first) / predicted.reports)
  results.add('priority first, of all that failed, %', (100 * all.first) / all.reports)
  results.add('priority first, by chance, %', (100 * all.byChance) / all.reports)
}

async function cost(results: Results, command: string, ...args: string[]): Promise<void> {
  const child = new RoleProcess([command, ...args])
  const used = { 'peak MB': 0, 'CPU s': 0 }
  const watch = setInterval(() => {
    if (child.child.exitCode !== null) return
    used['peak MB'] = Math.max(used['peak MB'], memoryMb(child.pid, 'peak'))
    used['CPU s'] = cpuSeconds(child.pid)
  }, 50)
  const s = await timed(() => child.succeeded()).finally(() => clearInterval(watch))
  for (const [unit, value] of Object.entries({ s, ...used }))
    results.add(`100,000 reports, ${command}, ${unit}`, value)
}

/** Every tenth result is flipped, which makes over 10,000 items. */
async function atScale(labelled: readonly Inspection[], { folder, repeats, results }: Trials): Promise<void> {
  const records = cycled(labelled, 0, WINDOW).map((record, i) => (i % 10 === 0 ? opposite(record) : record))
  const file = fileOf(join(folder, 'window.jsonl'), records)
  for (let run = 0; run < repeats; run++) {
    await cost(results, 'fit', file, '--out', join(folder, 'window.ssm'))
    await cost(
      results,
      'audit',
      file,
      '--out',
      join(folder, 'audit.csv'),
      '--report',
      join(folder, 'audit.html'),
    )
  }
  await withDesk(file, join(folder, 'window'), async (url) => {
    const { items, total } = await pageAt(url)
    const answers: number[] = []
    for (const [i, { id }] of items.entries()) {
      const body = JSON.stringify({ decision: i % 2 ? 'correct' : 'confirm', reviewer: 'bench', revision: 0 })
      await fetch(`${url}/${id}`, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
      for (const query of ['status=open', 'search=cafe', 'field=facilityType&value=restaurant&cursor=5000'])
        answers.push(1000 * (await timed(() => pageAt(`${url}?${query}`))))
    }
    answers.sort((a, b) => a - b)
    results.add('review list, items', total)
    results.add('review list, median answer, ms', answers[answers.length >> 1])
    results.add('review list, slowest answer, ms', answers[answers.length - 1])
  })
}

export async function review(trials: Trials): Promise<void> {
  const labelled = await labelledIn(trials.files)
  parts(labelled, trials)
  await atScale(labelled, trials)
  await flips(labelled, trials)
}
