import { counted, printable } from '../../base/text/terminal.ts'
import { checkNotAnInput } from '../../base/write-whole.ts'
import { Learner } from '../../ml/training/learner.ts'
import { writeModelFile } from '../../processors/models/model-file.ts'
import { fitRecords, listCounts } from '../../processors/offline/fit.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, inputOptions, openInput } from '../options/input.ts'
import { jsonOption, required, text } from '../options/option.ts'
import { presetOption, resolveRecipe, thresholdOption } from '../options/recipe.ts'
import { print, printJson, warn } from '../output/print.ts'

export const command = defineCommand({
  summary: "Fit a model on the files' labelled rows",
  arguments: { '<file...>': FILE_FORMATS },
  options: {
    out: required('MODEL', 'where to write the model', text),
    ...presetOption,
    ...thresholdOption,
    ...jsonOption,
    ...inputOptions,
  },
  examples: [
    'fit reports.csv --out model.ssm',
    'fit tickets.csv --text body --label category --out model.ssm',
    'fit reports.csv --preset spark --out tutorial.ssm',
    'fit HVAC.csv --config examples/hvac.yaml --out hvac.ssm',
  ],
  async run(files, options, context): Promise<void> {
    const { out, json } = options
    await checkNotAnInput(out, files)
    const learner = new Learner(resolveRecipe(options, context))
    const input = openInput(files, options, learner)
    async function* batches(): AsyncIterable<Inspection[]> {
      yield* input.batches()
      await input.finish()
    }
    const { model, counts, warnings } = await fitRecords(learner, batches(), files.join(', '))
    for (const warning of warnings) warn(warning)
    await writeModelFile(out, model)

    const { objectiveHistory, weights } = model.classifier
    const iterations = objectiveHistory.length - 1
    if (json) {
      const byClass = Object.fromEntries(counts)
      const { preset: name, examples: rows } = model
      return printJson({
        out,
        name,
        examples: rows,
        classes: byClass,
        iterations,
        ...(weights ? { intercepts: [...weights.intercepts] } : { intercept: model.intercept }),
        objectiveHistory,
      })
    }
    const fitted = `Fitted the ${model.preset} pipeline on ${counted(model.examples, 'labelled row')} (${listCounts(counts)})`
    await print(printable(`${fitted} in ${counted(iterations, 'iteration')}, and wrote ${out}.`))
  },
})
