// The audit of files, which needs no service.
import { setImmediate } from 'node:timers/promises'
import type { Model } from '../../ml/model/model.ts'
import { type Parts, partsOf } from '../../ml/model/parts.ts'
import { FOLDS, foldModels, foldOf } from '../../ml/training/folds.ts'
import type { Learner } from '../../ml/training/learner.ts'
import type { Inspection } from '../../schemas/records.ts'
import { collectExamples } from '../offline/fit.ts'
import { compareSuspects, type Suspect } from './ranking.ts'

export interface Disagreement extends Suspect {
  report: Inspection
  prediction: number
  reasons: Parts
  /** The one that judged it. Its terms take far longer to work out than the parts, and few are ever shown. */
  model: Model
}

export interface FileAudit {
  classes: readonly string[]
  /** How many reports were judged, by the class that was recorded. */
  labelled: number[]
  /** How many in each month, and in none. */
  byMonth: Map<string | null, number>
  /** Most suspect first. */
  disagreements: Disagreement[]
  warnings: string[]
}

/** Each distinct report once. A repeat has its id, and so is in its fold. */
function* distinct(held: readonly Buffer[]): Generator<Inspection> {
  const byId = new Map<string, Buffer[]>()
  for (const bytes of held) {
    const report: Inspection = JSON.parse(bytes.toString())
    const earlier = byId.get(report.id) ?? []
    if (earlier.some((each) => each.equals(bytes))) continue
    byId.set(report.id, [...earlier.slice(-8), bytes])
    yield report
  }
}

/** Judges each labelled record by a model that was not fitted on it. `onJudged` hears how far that has got. */
export async function auditRecords(
  learner: Learner,
  batches: AsyncIterable<Inspection[]> | Iterable<Inspection[]>,
  source: string,
  onJudged: (reports: number, share: number) => void = () => {},
): Promise<FileAudit> {
  // As bytes, which are outside the heap and its limit. A pipe could not be read a second time.
  const held: Buffer[][] = Array.from({ length: FOLDS }, () => [])
  async function* holding(): AsyncIterable<Inspection[]> {
    for await (const batch of batches) {
      for (const record of batch) {
        if (learner.dataset.readLabel(record.results) !== null)
          held[foldOf(record.id)].push(Buffer.from(JSON.stringify(record)))
      }
      yield batch
    }
  }
  const { examples, warningsFor } = await collectExamples(learner, holding(), source)
  const { classes = [] } = examples
  const labelled = classes.map(() => 0)
  const audit: FileAudit = { classes, labelled, byMonth: new Map(), disagreements: [], warnings: [] }

  onJudged(0, 0)
  for (const model of foldModels(learner, examples)) {
    if (held.length === FOLDS) audit.warnings = warningsFor(model)
    let judged = 0
    for (const report of distinct(held.shift() as Buffer[])) {
      const disputed = model.dataset.labelOf(report.results) as number
      const month = report.date?.slice(0, 7) ?? null
      judged++
      labelled[disputed]++
      audit.byMonth.set(month, (audit.byMonth.get(month) ?? 0) + 1)
      const { prediction, probability } = model.score(report)
      if (prediction === disputed) continue
      const reasons = partsOf(model, report)
      audit.disagreements.push({ id: report.id, report, disputed, prediction, probability, reasons, model })
    }
    onJudged(judged, 1 - held.length / FOLDS)
    // Lets Ctrl-C be heard.
    await setImmediate()
  }
  audit.disagreements.sort(compareSuspects)
  return audit
}
