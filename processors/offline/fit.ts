import { StreamscoreError } from '../../base/errors.ts'
import { count, counted } from '../../base/text/terminal.ts'
import type { Model } from '../../ml/model/model.ts'
import { whyNothingWasLearned } from '../../ml/training/diagnosis.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import type { Learner } from '../../ml/training/learner.ts'
import type { Inspection } from '../../schemas/records.ts'

export interface Fit {
  model: Model
  /** How many rows each class had, by its name. */
  counts: [name: string, rows: number][]
  /** What the user should know before relying on the model. */
  warnings: string[]
}

/** As in "1,306 Fail and 4,492 Pass". */
export function listCounts(counts: Fit['counts']): string {
  return counts.map(([name, rows]) => `${count(rows)} ${name}`).join(' and ')
}

/** Fits `learner` on the labelled records. `source` names them in an error. */
export async function fitRecords(
  learner: Learner,
  batches: AsyncIterable<Inspection[]> | Iterable<Inspection[]>,
  source: string,
): Promise<Fit> {
  const examples = new ExampleCollector(learner)
  for await (const batch of batches) examples.add(batch)
  const { classes, labelColumns } = learner.dataset
  const counts: Fit['counts'] = classes.map((name, i) => [name, examples.counts[i]])
  if (examples.counts.includes(0)) {
    const label = `The label is read from ${labelColumns.join(' and ')}`
    const message = `Fitting needs labelled rows of both classes, and ${source} gave ${listCounts(counts)}. ${label}.`
    throw new StreamscoreError('too-few-labels', message)
  }
  const model = learner.fit(examples.toExamples())
  if (!model.finite) throw new StreamscoreError('bad-model', 'The fit is not finite: try a larger regParam.')
  const warnings = [
    examples.repeats > 0 &&
      `Left out ${counted(examples.repeats, 'repeated row')}, with the same id and content.`,
    whyNothingWasLearned(model, examples),
  ]
  return { model, counts, warnings: warnings.filter((warning) => typeof warning === 'string') }
}
