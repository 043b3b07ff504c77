import { StreamscoreError } from '../../base/errors.ts'
import { table } from '../../base/text/table.ts'
import { counted, oneLine } from '../../base/text/terminal.ts'
import type { Explanation } from '../../ml/model/explain.ts'
import { reasonsFor } from '../../ml/model/parts.ts'
import { readModelFile } from '../../processors/models/model-file.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, type Input, inputOptions, openInput } from '../options/input.ts'
import { defaulted, integer, jsonOption, required, text } from '../options/option.ts'
import { percent } from '../output/figures.ts'
import { print, printJson } from '../output/print.ts'

async function find(input: Input, id: string, file: string): Promise<Inspection> {
  for await (const batch of input.batches()) {
    const record = batch.find((candidate) => candidate.id === id)
    if (record) return record
  }
  await input.finish()
  throw new StreamscoreError('not-found', `${file} has no row with the id "${id}". predict lists the ids.`)
}

/** The largest terms, then the rest and the intercept, so that the column adds up to the margin. */
function ledger(
  { between, contributions, intercept, margin }: Explanation,
  top: number,
  classes: readonly string[],
): string {
  const line = (term: string, column: string, value: number): string[] => [
    term,
    column,
    `${value > 0 ? '+' : ''}${value.toFixed(4)}`,
    value === 0 ? '' : classes[between[Number(value > 0)]],
  ]
  const rest = contributions.slice(top)
  const restValue = rest.reduce((sum, { value }) => sum + value, 0)
  return table(
    ['term', 'column', 'contribution', 'towards'],
    [
      ...contributions
        .slice(0, top)
        .map(({ term, column, value }) => line(term || '(empty token)', column, value)),
      ...(rest.length > 0 ? [line(`(${counted(rest.length, 'smaller term')})`, '', restValue)] : []),
      line('(intercept)', '', intercept),
      line('= margin', '', margin),
    ],
  )
}

export const command = defineCommand({
  summary: "List the parts, words and fields that moved one row's score",
  arguments: {
    '<model>': 'a model from fit, spark import or models download',
    '<file>': FILE_FORMATS,
  },
  options: {
    id: required('ID', 'the row to explain', text),
    top: defaulted('N', 'how many parts and terms the tables list; JSON has them all', integer(1), '15'),
    ...jsonOption,
    ...inputOptions,
  },
  examples: ['explain model.ssm reports.csv --id 2567562'],
  async run([modelPath, file], options): Promise<void> {
    const model = await readModelFile(modelPath)
    const record = await find(openInput([file], options, model), options.id.trim(), file)
    const { id, name, results } = record
    const score = model.score(record)
    const explanation = reasonsFor(model, record)
    const { classes } = model.dataset
    const className = classes[score.prediction]
    if (options.json) return printJson({ id, name, results, ...score, className, ...explanation })
    const told = (label: number): string =>
      `${classes[label]} (probability ${percent(score.probability[label])})`
    const recorded = results === null ? '' : `, recorded as ${results}`
    await print(
      oneLine(`${[id, name].filter(Boolean).join(' ')}: predicted ${told(score.prediction)}${recorded}.`),
    )
    if (classes.length > 2)
      await print(oneLine(`The terms weigh it against the next likeliest, ${told(explanation.between[0])}.`))
    if (explanation.remark) await print(oneLine(explanation.remark))
    const parts = explanation.parts.slice(0, options.top)
    if (parts.length > 1) {
      const rows = parts.map(({ text, probability }) => [percent(probability[score.prediction]), text])
      await print(`\n${table([`${className}, alone`, 'part of the text'], rows, 100)}`)
    }
    await print(`\n${ledger(explanation, options.top, classes)}`)
  },
})
