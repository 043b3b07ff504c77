import { count, counted, printable } from '../../base/text/terminal.ts'
import type { Measures } from '../../ml/quality/measures.ts'
import type { Catalog } from '../../processors/models/catalog.ts'
import { decimal, percent, secondMeasure } from './figures.ts'

export interface RunSummary {
  /** Whether the reports were the bundled sample. */
  synthetic: boolean
  produced: number
  predictions: number
  deadLetters: number
  activeVersion: Catalog['active']
  /** Challengers that this run's trainer promoted and rejected. */
  promoted: number
  rejected: number
  /** Over the latest labelled reports that the model which scored them had not been fitted on. */
  quality: Measures
}

export function describeRun(summary: RunSummary): string {
  const { synthetic, produced, predictions, deadLetters, activeVersion, promoted, rejected, quality } =
    summary
  const { rows, accuracy, majorityAccuracy, logLoss } = quality
  const figures = `accuracy ${percent(accuracy)} (majority ${percent(majorityAccuracy)}), ${secondMeasure(quality).join(' ')}, log loss ${decimal(logLoss)}`
  return printable(
    [
      `Replayed ${counted(produced, synthetic ? 'synthetic report' : 'report')}.`,
      `  scored   ${counted(predictions, 'prediction')}, ${counted(deadLetters, 'dead letter')}`,
      `  models   ${count(promoted)} promoted, ${count(rejected)} rejected; ${activeVersion === null ? 'none' : `version ${activeVersion}`} is active`,
      `  quality  ${rows === 0 ? 'unknown: no out-of-sample prediction has a label yet' : `${figures}, on the last ${count(rows)} out of sample`}`,
    ].join('\n'),
  )
}
