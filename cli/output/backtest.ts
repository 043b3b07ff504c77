// A backtest's result, for the terminal and as a page.

import { table } from '../../base/text/table.ts'
import { count, counted } from '../../base/text/terminal.ts'
import type { Measures } from '../../ml/quality/measures.ts'
import { RECENT } from '../../processors/monitor/monitor.ts'
import type { BacktestResult } from '../../processors/offline/backtest.ts'
import { decimal, type Figures, percent, secondMeasure } from './figures.ts'
import { lineChart, type Series } from './html/charts.ts'
import type { Html } from './html/html.ts'
import { dataTable, page, paragraph, section } from './html/page.ts'

function overview({ reports, beforeFirstModel, refitting, decisions }: BacktestResult): string[] {
  const promoted = decisions.filter(({ outcome }) => outcome === 'promoted').length
  return [
    `Replayed ${counted(reports, 'report')}; ${count(beforeFirstModel)} came before the first model.`,
    `${counted(promoted, 'model')} promoted, ${count(decisions.length - promoted)} rejected.`,
    `On the ${count(refitting.rows)} labelled reports scored out of sample:`,
  ]
}

function comparison({ refitting, frozen }: BacktestResult): Figures {
  const row = (name: string, quality: Measures): string[] => [
    name,
    percent(quality.accuracy),
    secondMeasure(quality)[1],
    decimal(quality.logLoss),
  ]
  const majority = ['always the majority', percent(refitting.majorityAccuracy), '-', '-']
  return [
    ['model', 'accuracy', secondMeasure(refitting)[0], 'log loss'],
    [row('refitting', refitting), row('first model, frozen', frozen), majority],
  ]
}

function driftFigures({ drift }: BacktestResult): Figures {
  return [
    ['drift from', 'report', 'signal', 'value'],
    drift.map(({ date, reports, signal, value }) => [date, count(reports), signal, decimal(value)]),
  ]
}

export function backtestText(result: BacktestResult): string {
  const drift = result.drift.length === 0 ? 'No drift.' : table(...driftFigures(result))
  return [overview(result).join('\n'), table(...comparison(result)), drift].join('\n\n')
}

/** Against the number of reports and not the date, since histories have gaps of years. */
function chart({ timeline, drift }: BacktestResult, label: string, measure: 'accuracy' | 'logLoss'): Html {
  const line = (
    name: string,
    pick: (moment: (typeof timeline)[number]) => number | null,
    style?: Series['style'],
  ): Series => ({
    name,
    style,
    points: timeline.map((moment) => [moment.reports, pick(moment)]),
  })
  const series = [
    line('refitting', (moment) => moment.refitting[measure]),
    line('first model, frozen', (moment) => moment.frozen[measure]),
  ]
  if (measure === 'accuracy')
    series.push(line('always the majority', (moment) => moment.refitting.majorityAccuracy, 'reference'))
  const dateAt = (reports: number): string =>
    (timeline.find((moment) => moment.reports >= reports) ?? timeline.at(-1))?.date ?? ''
  const marks = drift
    .filter(({ reports }, i) => i === 0 || reports - drift[i - 1].reports > RECENT)
    .map(({ reports }) => ({ x: reports, label: 'drift' }))
  const y = {
    label,
    format: measure === 'accuracy' ? (share: number) => `${Math.round(100 * share)}%` : undefined,
  }
  return section(
    `${label}, over the latest ${RECENT} labelled reports`,
    lineChart({
      title: label,
      x: { label: 'date, with reports evenly spaced', format: dateAt },
      y,
      series,
      marks,
      width: 940,
    }),
  )
}

export function backtestPage(
  result: BacktestResult,
  files: readonly string[],
  classes: readonly string[],
): string {
  const decisions = result.decisions.map(({ date, version, outcome, reason }) => [
    date,
    version ?? '-',
    outcome,
    reason,
  ])
  return page(`Backtest of ${files.join(', ')}`, classes, [
    section(
      'Refitting against a frozen model',
      paragraph(overview(result).join(' ')),
      dataTable(...comparison(result)),
    ),
    chart(result, 'Accuracy', 'accuracy'),
    chart(result, 'Log loss', 'logLoss'),
    section(
      'Drift',
      result.drift.length === 0 ? paragraph('No signal fired.') : dataTable(...driftFigures(result)),
    ),
    section('Decisions', dataTable(['date', 'version', 'decision', 'reason'], decisions)),
  ])
}
