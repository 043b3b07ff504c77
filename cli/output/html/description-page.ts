import { count, counted } from '../../../base/text/terminal.ts'
import type { InputSummary } from '../../options/input.ts'
import { type Figures, resultCounts } from '../figures.ts'
import { pieChart } from './charts.ts'
import { beside, dataTable, page, paragraph, section } from './page.ts'

export function descriptionPage(
  title: string,
  classes: readonly string[],
  summary: InputSummary,
  results: Figures,
  firstRows: Figures,
): string {
  const reasons = Object.entries(summary.reasons).map(([reason, rows]) => [reason, count(rows)])
  return page(title, classes, [
    paragraph(`${counted(summary.rows, 'row')} read, ${count(summary.rejected)} dropped.`),
    beside(
      section('Results', pieChart('Results', resultCounts(summary))),
      section('Counts', dataTable(...results)),
    ),
    section('First rows', dataTable(...firstRows)),
    section('Columns', paragraph(summary.columns.join(', '))),
    reasons.length > 0 && section('Dropped rows', dataTable(['reason', 'rows'], reasons)),
  ])
}
