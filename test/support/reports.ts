import { encodeModel } from '../../ml/model/model-format.ts'
import { presetRecipe } from '../../ml/pipeline/recipe.ts'
import { Learner } from '../../ml/training/learner.ts'
import { limitsFor, Window } from '../../processors/trainer/window/window.ts'
import { syntheticInspections } from '../../producers/sample/generate.ts'
import { until } from '../../tools/rig/wait.ts'
import { scratchFile } from './scratch.ts'

const LABELLED = [...syntheticInspections({ rows: 12_000, seed: 7 })].filter(({ results }) =>
  /^(Pass|Fail)/.test(results ?? ''),
)

/** Labelled synthetic reports, in date order. The first 4,000 share one wording. */
export function reports(from, to) {
  return LABELLED.slice(from, to)
}

export function flipped(records) {
  return records.map((record) => ({ ...record, results: record.results === 'Fail' ? 'Pass' : 'Fail' }))
}

export function unlabelled(records) {
  return records.map((record) => ({ ...record, results: null }))
}

export function outcomesOf(records) {
  return records.map(({ id, results }) => ({ id, results }))
}

export function windowOf(learner, records, size = 100_000) {
  const window = new Window(learner, limitsFor(size, 50))
  for (const [offset, record] of records.entries())
    window.addReport(record, { topic: 'reports', timestamp: 2e12, partition: 0, offset })
  return window
}

export async function fitted(records, preset = 'default') {
  const learner = new Learner(presetRecipe(preset))
  const window = windowOf(learner, records)
  return learner.fit(await window.pack(window.labelled()))
}

export async function modelFile(records, preset = 'default') {
  return scratchFile('model.ssm', encodeModel(await fitted(records, preset)))
}

export function reportsFile(records) {
  return scratchFile(
    'reports.jsonl',
    records.map(({ extra: _, ...fields }) => JSON.stringify(fields)).join('\n'),
  )
}

/** The address that a role started with `--port 0` has logged. */
export function urlOf(role) {
  return until('the role to listen', () => /"url":"(http[^"]+)"/.exec(role.stderr)?.[1])
}

export { metricAt as metric } from '../../tools/rig/role-process.ts'
