import { LONGEST_LIST, listOf } from '../../base/text/list.ts'
import { count, counted, oneLine } from '../../base/text/terminal.ts'
import { commonestConfusions, confusionMatrix } from '../../ml/quality/by-class.ts'
import type { Measures } from '../../ml/quality/measures.ts'
import type { Evaluation } from '../../processors/offline/evaluation.ts'
import type { InputSummary } from '../options/input.ts'

/** A heading for each column, and the rows. The terminal and the reports show the same ones. */
export type Figures = [headings: string[], rows: string[][]]

/** With more classes than this, a confusion matrix is too wide to read. */
const WIDEST_MATRIX = 6
const CONFUSIONS_SHOWN = 15

export function percent(share: number | null): string {
  return share === null ? '-' : `${(100 * share).toFixed(1)}%`
}

export function decimal(value: number | null): string {
  return value === null ? '-' : value.toFixed(3)
}

/** How often each result occurs, commonest first. */
export function resultCounts({ results, withoutResult }: InputSummary): [string, number][] {
  const counts = Object.entries(results)
  if (withoutResult > 0) counts.push(['(none)', withoutResult])
  return counts.sort((a, b) => b[1] - a[1])
}

/** The classes by number, as far as a line has room for them. */
export function numberedClasses(classes: readonly string[]): string {
  const numbered = classes.map((name, label) => `${label} ${name}`)
  return classes.length > LONGEST_LIST ? listOf(numbered) : numbered.join(', ')
}

/** How well the model ranks two classes, or else how well it does on each of many. */
export function secondMeasure({ confusion, auc, macroF1 }: Measures): [name: string, value: string] {
  return confusion ? ['AUC', decimal(auc)] : ['macro F1', decimal(macroF1)]
}

export function qualityFigures({ names, positive }: Evaluation, quality: Measures): Figures {
  const rows = [
    ['labelled rows', count(quality.rows)],
    ['correct', count(quality.correct)],
    ['accuracy', percent(quality.accuracy)],
    ['accuracy of guessing the majority', percent(quality.majorityAccuracy)],
    secondMeasure(quality),
    ['log loss', decimal(quality.logLoss)],
    ['Brier score', decimal(quality.brier)],
  ]
  const ofPositive = [
    [`precision for ${names[positive]}`, percent(quality.precision)],
    [`recall for ${names[positive]}`, percent(quality.recall)],
  ]
  return [['measure', 'value'], quality.confusion ? [...rows, ...ofPositive] : rows]
}

export function hasMatrix({ model }: Evaluation): boolean {
  return model.dataset.classes.length <= WIDEST_MATRIX
}

/** The confusion matrix, or of many classes its largest entries off the diagonal. */
export function confusionFigures(evaluation: Evaluation): Figures {
  const { judged, names, positive, model } = evaluation
  if (!hasMatrix(evaluation)) {
    const pairs = commonestConfusions(judged, CONFUSIONS_SHOWN)
    return [
      ['recorded', 'taken for', 'rows'],
      pairs.map(({ recorded, predicted, rows }) => [names[recorded], names[predicted], count(rows)]),
    ]
  }
  const labels = [...model.dataset.classes.keys()]
  const order = positive === 0 ? labels : labels.toReversed()
  const matrix = confusionMatrix(judged, labels.length)
  return [
    ['recorded', ...order.map((label) => `predicted ${names[label]}`)],
    order.map((label) => [names[label], ...order.map((predicted) => count(matrix[label][predicted]))]),
  ]
}

/** The model's classes, weakest first. */
export function classFigures(evaluation: Evaluation): Figures {
  const rows = evaluation
    .byClass()
    .slice(0, evaluation.model.dataset.classes.length)
    .sort((a, b) => (a.f1 ?? 2) - (b.f1 ?? 2))
    .map(({ name, rows, precision, recall, f1 }) => [
      name,
      count(rows),
      percent(precision),
      percent(recall),
      decimal(f1),
    ])
  return [['class', 'rows', 'precision', 'recall', 'F1'], rows]
}

export function unknownLabelsWarning(evaluation: Evaluation): string | undefined {
  const unknown = evaluation.unknownLabels()
  if (unknown.length === 0) return undefined
  const rows = unknown.reduce((sum, [, times]) => sum + times, 0)
  const named = listOf(unknown.map(([name, times]) => `${oneLine(name, 40)} (${count(times)})`))
  return `The model does not know ${counted(unknown.length, 'label')}: ${named}. That makes ${counted(rows, 'error')}.`
}
