import { StreamscoreError } from '../../base/errors.ts'
import { count, counted, printable } from '../../base/text/terminal.ts'
import { checkNotAnInput } from '../../base/write-whole.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import { Learner } from '../../ml/training/learner.ts'
import { writeModelFile } from '../../processors/models/model-file.ts'
import { defineCommand } from '../options/command.ts'
import { inputOptions, openInput } from '../options/input.ts'
import { jsonOption, required, text } from '../options/option.ts'
import { presetOption, resolveRecipe } from '../options/recipe.ts'
import { print, printJson } from '../output/print.ts'

export const command = defineCommand({
  summary: "Fit a model on the files' labelled rows",
  arguments: { '<file...>': 'CSV, TSV, JSON, JSON Lines or xlsx, gzipped or not; - is standard input' },
  options: {
    out: required('MODEL', 'where to write the model', text),
    ...presetOption,
    ...jsonOption,
    ...inputOptions,
  },
  examples: [
    'fit inspections.csv --out model.ssm',
    'fit inspections.csv --preset spark --out tutorial.ssm',
    'fit HVAC.csv --config examples/hvac.yaml --out hvac.ssm',
  ],
  async run(files, options, context): Promise<void> {
    const { out, json } = options
    await checkNotAnInput(out, files)
    const learner = new Learner(resolveRecipe(options, context))
    const input = openInput(files, options, learner)
    const examples = new ExampleCollector(learner)
    for await (const batch of input.batches()) examples.add(batch)
    await input.finish()

    const { classes, labelColumns } = learner.dataset
    const found = classes.map((name, i) => `${count(examples.counts[i])} ${name}`).join(' and ')
    if (examples.counts.includes(0)) {
      const source = `The label is read from ${labelColumns.join(' and ')}`
      const message = `Fitting needs labelled rows of both classes, and ${files.join(', ')} gave ${found}. ${source}.`
      throw new StreamscoreError('too-few-labels', message)
    }
    const model = learner.fit(examples.toExamples())
    if (!model.finite)
      throw new StreamscoreError('bad-model', 'The fit is not finite: try a larger regParam.')
    await writeModelFile(out, model)

    const { objectiveHistory, intercept } = model.classifier
    const iterations = objectiveHistory.length - 1
    if (json) {
      const byClass = Object.fromEntries(classes.map((name, i) => [name, examples.counts[i]]))
      const { preset: name, examples: rows } = model
      return printJson({
        out,
        name,
        examples: rows,
        classes: byClass,
        iterations,
        intercept,
        objectiveHistory,
      })
    }
    const fitted = `Fitted the ${model.preset} pipeline on ${counted(model.examples, 'labelled row')} (${found})`
    await print(printable(`${fitted} in ${counted(iterations, 'iteration')}, and wrote ${out}.`))
  },
})
