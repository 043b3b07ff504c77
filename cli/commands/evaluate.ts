import { basename } from 'node:path'
import { StreamscoreError } from '../../base/errors.ts'
import { listOf } from '../../base/text/list.ts'
import { table } from '../../base/text/table.ts'
import { count, counted } from '../../base/text/terminal.ts'
import { checkNotAnInput, writeWhole } from '../../base/write-whole.ts'
import { confusionMatrix } from '../../ml/quality/by-class.ts'
import { readModelFile } from '../../processors/models/model-file.ts'
import { Evaluation } from '../../processors/offline/evaluation.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, inputOptions, openInput } from '../options/input.ts'
import { jsonOption, optional, text } from '../options/option.ts'
import { classFigures, confusionFigures, qualityFigures, unknownLabelsWarning } from '../output/figures.ts'
import { note, print, printJson, warn } from '../output/print.ts'

export const command = defineCommand({
  summary: "Measure a model against a file's labelled rows",
  arguments: {
    '<model>': 'a model from fit, spark import or models download',
    '<file...>': FILE_FORMATS,
  },
  options: {
    report: optional('FILE', 'also write a self-contained HTML page', text),
    ...jsonOption,
    ...inputOptions,
  },
  examples: ['evaluate model.ssm later.csv', 'evaluate model.ssm later.csv --report quality.html'],
  async run([modelPath, ...files], options): Promise<void> {
    const { report, json } = options
    if (report) await checkNotAnInput(report, [modelPath, ...files])
    const model = await readModelFile(modelPath)
    const input = openInput(files, options, model)
    const evaluation = new Evaluation(model)
    for await (const batch of input.batches()) for (const record of batch) evaluation.add(record)
    await input.finish()

    const { judged, inSample } = evaluation
    const { classes } = model.dataset
    if (judged.length === 0) {
      const wanted = `${listOf(classes, 'or')}, read from ${model.dataset.labelColumns.join(' and ')}`
      throw new StreamscoreError(
        'too-few-labels',
        `${files.join(', ')} has no labelled rows: none is ${wanted}.`,
      )
    }
    if (inSample > 0) {
      const rows = `${count(inSample)} of ${counted(judged.length, 'labelled row')}`
      warn(`In-sample: the model was fitted on ${rows}, so these figures flatter it.`)
    }
    const unknown = unknownLabelsWarning(evaluation)
    if (unknown) warn(unknown)
    const quality = evaluation.measures()
    if (report) {
      const { evaluationPage } = await import('../output/html/evaluation-page.ts')
      const title = `${basename(modelPath)} on ${files.map((file) => basename(file)).join(', ')}`
      await writeWhole(report, evaluationPage(title, evaluation, quality, input.summary))
      note(`Wrote the report to ${report}.`)
    }
    if (json) {
      return printJson({
        ...quality,
        positive: classes.length === 2 ? classes[evaluation.positive] : null,
        inSample,
        classes,
        confusionMatrix: confusionMatrix(judged, classes.length),
        byClass: evaluation.byClass().slice(0, classes.length),
        unknownLabels: Object.fromEntries(evaluation.unknownLabels()),
      })
    }
    const tables = [
      qualityFigures(evaluation, quality),
      ...(classes.length > 2 ? [classFigures(evaluation)] : []),
      confusionFigures(evaluation),
    ]
    await print(
      tables.flatMap(([headings, rows]) => (rows.length > 0 ? table(headings, rows) : [])).join('\n\n'),
    )
  },
})
