import { StreamscoreError } from '../../base/errors.ts'
import { LONGEST_LIST, listOf } from '../../base/text/list.ts'
import { count, counted } from '../../base/text/terminal.ts'
import type { Model } from '../../ml/model/model.ts'
import { whyNothingWasLearned } from '../../ml/training/diagnosis.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import type { Examples, Learner } from '../../ml/training/learner.ts'
import { lookAlikes, whyNotClasses } from '../../schemas/dataset/label-counts.ts'
import type { Inspection } from '../../schemas/records.ts'

export interface Fit {
  model: Model
  /** How many rows each class had, by its name. */
  counts: [name: string, rows: number][]
  /** What the user should know before relying on the model. */
  warnings: string[]
}

/** As in "1,306 Fail and 4,492 Pass". Of many classes it gives only their number and their sizes. */
export function listCounts(counts: Fit['counts']): string {
  if (counts.length <= LONGEST_LIST) return listOf(counts.map(([name, rows]) => `${count(rows)} ${name}`))
  const sizes = counts.map(([, rows]) => rows)
  return `${count(counts.length)} classes, of ${count(Math.min(...sizes))} to ${counted(Math.max(...sizes), 'row')}`
}

interface Collected extends Pick<Fit, 'counts'> {
  examples: Examples
  warningsFor(model: Model): string[]
}

/** The labelled records, if a model can be fitted on them. `source` names them in an error. */
export async function collectExamples(
  learner: Learner,
  batches: AsyncIterable<Inspection[]> | Iterable<Inspection[]>,
  source: string,
): Promise<Collected> {
  const collector = new ExampleCollector(learner)
  for await (const batch of batches) collector.add(batch)
  const column = learner.dataset.labelColumns.join(' and ')
  const found = collector.found.labels()
  const problem = whyNotClasses(found)
  if (problem) {
    const advice = "Name the column that holds each row's class."
    throw new StreamscoreError(
      'bad-input',
      `In ${source}, the label column "${column}" ${problem}. ${advice}`,
    )
  }
  const examples = collector.toExamples()
  const { classes = [], labels } = examples
  const counts: Fit['counts'] = classes.map((name) => [name, 0])
  for (const label of labels) counts[label][1]++
  const empty = counts.flatMap(([name, rows]) => (rows === 0 ? name : []))
  if (classes.length - empty.length < 2) {
    const wanted = classes.length === 2 ? 'both classes' : 'two classes or more'
    const gave = `${source} gave ${listCounts(counts) || 'none'}`
    throw new StreamscoreError(
      'too-few-labels',
      `Fitting needs labelled rows of ${wanted}, and ${gave}. The label is read from ${column}.`,
    )
  }
  const alike = lookAlikes(found).map(([one, other]) => `"${one}" beside "${other}"`)
  const warningsFor = (model: Model): string[] =>
    [
      alike.length > 0 && `Some labels look alike, and are separate classes: ${listOf(alike)}.`,
      collector.repeats > 0 &&
        `Left out ${counted(collector.repeats, 'repeated row')}, with the same id and content.`,
      empty.length > 0 && `No row is of ${listOf(empty, 'or')}, so the model will never predict that.`,
      whyNothingWasLearned(model, collector),
    ].filter((warning) => typeof warning === 'string')
  return { examples, counts, warningsFor }
}

/** Fits `learner` on the labelled records. */
export async function fitRecords(
  learner: Learner,
  batches: AsyncIterable<Inspection[]> | Iterable<Inspection[]>,
  source: string,
): Promise<Fit> {
  const { examples, counts, warningsFor } = await collectExamples(learner, batches, source)
  const model = learner.fit(examples)
  if (!model.finite) throw new StreamscoreError('bad-model', 'The fit is not finite: try a larger regParam.')
  return { model, counts, warnings: warningsFor(model) }
}
