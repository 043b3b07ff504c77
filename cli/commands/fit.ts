import { StreamscoreError } from '../../errors/error.ts'
import { Learner } from '../../ml/learner.ts'
import { count, counted, printable } from '../../text/terminal.ts'
import { defineCommand } from '../command.ts'
import { ExampleSet } from '../example-set.ts'
import { inputOptions, openInput } from '../input.ts'
import { writeModelFile } from '../model-file.ts'
import { jsonOption, required, text } from '../option.ts'
import { print, printJson } from '../output.ts'
import { presetOption, resolveRecipe } from '../recipe.ts'
import { checkNotAnInput } from '../write-whole.ts'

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
    const examples = new ExampleSet(learner)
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
      const { name, examples: rows } = model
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
    const fitted = `Fitted the ${model.name} pipeline on ${counted(model.examples, 'labelled row')} (${found})`
    await print(printable(`${fitted} in ${counted(iterations, 'iteration')}, and wrote ${out}.`))
  },
})
