import { counted, oneLine } from '../../../base/text/terminal.ts'
import { type Confusion, calibration, type Measures, roc } from '../../../ml/quality/measures.ts'
import type { Evaluation, Mistake } from '../../../processors/offline/evaluation.ts'
import type { InputSummary } from '../../options/input.ts'
import {
  classFigures,
  confusionFigures,
  decimal,
  hasMatrix,
  percent,
  qualityFigures,
  resultCounts,
  unknownLabelsWarning,
} from '../figures.ts'
import { type Axis, lineChart, pieChart, type Series } from './charts.ts'
import { type Html, html } from './html.ts'
import { beside, dataTable, page, paragraph, section } from './page.ts'

function share(label: string): Axis {
  return { label, range: [0, 1] }
}

function diagonal(name: string): Series {
  return { name, style: 'reference', points: [0, 1].map((end) => [end, end]) }
}

function rocSection({ positiveFirst, names, positive }: Evaluation, { auc }: Measures): Html {
  if (auc === null) return section('ROC curve', paragraph('There is none, as the rows have one class only.'))
  const points = roc(positiveFirst).map((point) => [point.falsePositiveRate, point.truePositiveRate] as const)
  const chart = lineChart({
    title: `ROC curve, with an area of ${decimal(auc)}`,
    x: share(`share of ${names[1 - positive]} taken for ${names[positive]}`),
    y: share(`share of ${names[positive]} found`),
    series: [{ name: `model, AUC ${decimal(auc)}`, points }, diagonal('chance')],
  })
  return section('ROC curve', chart)
}

function calibrationSection({ positiveFirst, names, positive, model }: Evaluation): Html {
  const { length } = model.dataset.classes
  const points = calibration(positiveFirst, 10, length).map((bin) => [bin.predicted, bin.observed] as const)
  const chart = lineChart({
    title: 'Calibration curve',
    x: share(
      length === 2 ? `predicted probability of ${names[positive]}` : 'probability of the predicted class',
    ),
    y: share(length === 2 ? `share recorded as ${names[positive]}` : 'share that were right'),
    series: [{ name: 'model, in ten ranges', points, style: 'dots' }, diagonal('perfect')],
  })
  return section('Calibration', chart)
}

function mistakesSection({ model, mistakes }: Evaluation): Html {
  if (mistakes.length === 0) return section('Worst mistakes', paragraph('The model made none.'))
  const hasNames = mistakes.some(({ record }) => record.name)
  const cells = ({ record, prediction, confidence }: Mistake): string[] => {
    const { between, contributions } = model.explain(record)
    const swaying = contributions.filter(({ value }) => between[Number(value > 0)] === prediction)
    return [
      record.id,
      ...(hasNames ? [oneLine(record.name ?? '', 60)] : []),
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
    paragraph(
      'The rows whose recorded class the model found least likely. Some may have been recorded wrongly.',
    ),
    dataTable(
      ['id', ...(hasNames ? ['name'] : []), 'recorded', 'predicted', 'probability', 'swayed by', 'text'],
      mistakes.map(cells),
    ),
  )
}

function twoClassSections(
  evaluation: Evaluation,
  quality: Measures,
  confusion: Confusion,
  summary: InputSummary,
): Html[] {
  const outcomes = pieChart('Confusion counts', [
    ['True positive', confusion.truePositive],
    ['False positive', confusion.falsePositive],
    ['True negative', confusion.trueNegative],
    ['False negative', confusion.falseNegative],
  ])
  return [
    beside(
      section('Quality', dataTable(...qualityFigures(evaluation, quality))),
      section('Recorded results', pieChart('Recorded results', resultCounts(summary))),
    ),
    beside(
      section('Confusion counts', dataTable(...confusionFigures(evaluation))),
      section('Right and wrong', outcomes),
    ),
    beside(rocSection(evaluation, quality), calibrationSection(evaluation)),
  ]
}

function manyClassSections(evaluation: Evaluation, quality: Measures): Html[] {
  const [headings, confusions] = confusionFigures(evaluation)
  return [
    beside(
      section('Quality', dataTable(...qualityFigures(evaluation, quality))),
      calibrationSection(evaluation),
    ),
    section(
      hasMatrix(evaluation) ? 'Confusion counts' : 'Commonest confusions',
      confusions.length === 0 ? paragraph('There are none.') : dataTable(headings, confusions),
    ),
    section(
      'By class',
      paragraph(
        'Weakest first. Precision is the share of its predictions that were right, and recall the share of its rows that were found.',
      ),
      dataTable(...classFigures(evaluation)),
    ),
  ]
}

export function evaluationPage(
  title: string,
  evaluation: Evaluation,
  quality: Measures,
  summary: InputSummary,
): string {
  const { names, positive, inSample, model } = evaluation
  const { confusion } = quality
  const classes = confusion
    ? `The positive class is ${names[positive]}.`
    : `The model has ${model.dataset.classes.length} classes.`
  const warnings = [
    inSample > 0 &&
      `The model was fitted on ${counted(inSample, 'row')} of these, so the figures flatter it.`,
    unknownLabelsWarning(evaluation),
  ]
  return page(title, model.dataset.classes, [
    paragraph(`${counted(summary.rows, 'row')} read, ${summary.rejected} dropped. ${classes}`),
    warnings.flatMap((warning) => (warning ? html`<p class="warning">${warning}</p>` : [])),
    confusion
      ? twoClassSections(evaluation, quality, confusion, summary)
      : manyClassSections(evaluation, quality),
    mistakesSection(evaluation),
  ])
}
