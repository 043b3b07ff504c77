import { count } from '../../base/text/terminal.ts'
import type { Quality } from '../../ml/quality/metrics.ts'
import type { InputSummary } from '../options/input.ts'

/** A heading for each column, and the rows. The terminal and the reports show the same ones. */
export type Figures = [headings: string[], rows: string[][]]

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

export function qualityFigures(quality: Quality, positive: string): Figures {
  const rows = [
    ['labelled rows', count(quality.rows)],
    ['correct', count(quality.correct)],
    ['accuracy', percent(quality.accuracy)],
    ['accuracy of guessing the majority', percent(quality.majorityAccuracy)],
    ['AUC', decimal(quality.auc)],
    ['log loss', decimal(quality.logLoss)],
    ['Brier score', decimal(quality.brier)],
    [`precision for ${positive}`, percent(quality.precision)],
    [`recall for ${positive}`, percent(quality.recall)],
  ]
  return [['measure', 'value'], rows]
}

export function confusionFigures({ confusion }: Quality, [positive, negative]: readonly string[]): Figures {
  return [
    ['recorded', `predicted ${positive}`, `predicted ${negative}`],
    [
      [positive, count(confusion.truePositive), count(confusion.falseNegative)],
      [negative, count(confusion.falsePositive), count(confusion.trueNegative)],
    ],
  ]
}
