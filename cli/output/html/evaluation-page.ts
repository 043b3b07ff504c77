import { counted, oneLine } from '../../../base/text/terminal.ts'
import { calibration, type Quality, roc } from '../../../ml/quality/metrics.ts'
import type { Evaluation, Mistake } from '../../../processors/offline/evaluation.ts'
import type { InputSummary } from '../../options/input.ts'
import { confusionFigures, decimal, percent, qualityFigures, resultCounts } from '../figures.ts'
import { type Axis, lineChart, pieChart, type Series } from './charts.ts'
import { type Html, html } from './html.ts'
import { beside, dataTable, page, paragraph, section } from './page.ts'

function share(label: string): Axis {
  return { label, range: [0, 1] }
}

function diagonal(name: string): Series {
  return { name, style: 'reference', points: [0, 1].map((end) => [end, end]) }
}

function rocSection({ judged, classes }: Evaluation, { auc }: Quality): Html {
  if (auc === null) return section('ROC curve', paragraph('There is none, as the rows have one class only.'))
  const points = roc(judged).map((point) => [point.falsePositiveRate, point.truePositiveRate] as const)
  const chart = lineChart({
    title: `ROC curve, with an area of ${decimal(auc)}`,
    x: share(`share of ${classes[1]} taken for ${classes[0]}`),
    y: share(`share of ${classes[0]} found`),
    series: [{ name: `model, AUC ${decimal(auc)}`, points }, diagonal('chance')],
  })
  return section('ROC curve', chart)
}

function calibrationSection({ judged, classes }: Evaluation): Html {
  const points = calibration(judged, 10).map((bin) => [bin.predicted, bin.observed] as const)
  const chart = lineChart({
    title: 'Calibration curve',
    x: share(`predicted probability of ${classes[0]}`),
    y: share(`share recorded as ${classes[0]}`),
    series: [{ name: 'model, in ten ranges', points, style: 'dots' }, diagonal('perfect')],
  })
  return section('Calibration', chart)
}

function mistakesSection({ model, mistakes }: Evaluation): Html {
  if (mistakes.length === 0) return section('Worst mistakes', paragraph('The model made none.'))
  const cells = ({ record, prediction, confidence }: Mistake): string[] => {
    const swaying = model
      .explain(record)
      .contributions.filter(({ value }) => value > 0 === (prediction === 1))
    return [
      record.id,
      oneLine(record.name ?? '', 60),
      record.results ?? '',
      model.dataset.classes[prediction],
      percent(confidence),
      swaying
        .slice(0, 4)
        .map(({ term }) => oneLine(term || '(empty token)', 30))
        .join(', '),
      oneLine(record.violations, 200),
    ]
  }
  return section(
    'Worst mistakes',
    paragraph('The rows where the model was surest and wrong. Some may have been recorded wrongly.'),
    dataTable(
      ['id', 'name', 'recorded', 'predicted', 'probability', 'swayed by', 'text'],
      mistakes.map(cells),
    ),
  )
}

export function evaluationPage(
  title: string,
  evaluation: Evaluation,
  quality: Quality,
  summary: InputSummary,
): string {
  const { classes, inSample } = evaluation
  const { confusion } = quality
  const outcomes = pieChart('Confusion counts', [
    ['True positive', confusion.truePositive],
    ['False positive', confusion.falsePositive],
    ['True negative', confusion.trueNegative],
    ['False negative', confusion.falseNegative],
  ])
  return page(title, [
    paragraph(
      `${counted(summary.rows, 'row')} read, ${summary.rejected} dropped. The positive class is ${classes[0]}.`,
    ),
    inSample > 0 &&
      html`<p class="warning">The model was fitted on ${counted(inSample, 'row')} of these, so the figures flatter it.</p>`,
    beside(
      section('Quality', dataTable(...qualityFigures(quality, classes[0]))),
      section('Recorded results', pieChart('Recorded results', resultCounts(summary))),
    ),
    beside(
      section('Confusion counts', dataTable(...confusionFigures(quality, classes))),
      section('Right and wrong', outcomes),
    ),
    beside(rocSection(evaluation, quality), calibrationSection(evaluation)),
    mistakesSection(evaluation),
  ])
}
