import { printable } from '../../base/text/terminal.ts'
import { writeModelFile } from '../../processors/models/model-file.ts'
import { fieldOf, nameKey } from '../../schemas/dataset/column-names.ts'
import { defineCommand } from '../options/command.ts'
import { expected, jsonOption, repeated, required, text } from '../options/option.ts'
import { configuredDataset } from '../options/recipe.ts'
import { numberedClasses } from '../output/figures.ts'
import { print, printJson } from '../output/print.ts'

function renaming(given: string): [string, string] {
  const match = /^([^=]+)=(.+)$/s.exec(given) ?? expected('OLD=NEW, such as text=violations')
  return [match[1].trim(), match[2].trim()]
}

/** A file's "Violations" or "inspection_type" is one of a record's own fields by the time it is scored. */
function asInRecords(column: string): string {
  const field = fieldOf(column)
  return field !== undefined && nameKey(field) === nameKey(column) ? field : column
}

export const command = defineCommand({
  summary: 'Convert a PipelineModel that Spark saved',
  arguments: {
    '<dir>': 'the folder that PipelineModel.save wrote, in Spark 2.1 to 4.x, or that MLflow wrote',
    '[more...]': 'further folders, when the features and the classifier were saved apart',
  },
  options: {
    out: required('MODEL', 'where to write the model', text),
    column: repeated('OLD=NEW', 'rename a column that the model reads, as in text=violations', renaming),
    ...jsonOption,
  },
  examples: [
    'spark import saved-by-spark --out model.ssm --column text=violations',
    'spark import features classifier --out model.ssm',
  ],
  async run(folders, { out, column, json }, context): Promise<void> {
    const { importModel } = await import('../../processors/models/spark/import.ts')
    const dataset = configuredDataset(context)
    const model = await importModel(folders, {
      renames: new Map(column),
      resolveColumn: (name) => dataset?.fieldOf(name) ?? asInRecords(name),
      dataset,
    })
    await writeModelFile(out, model)
    const { inputColumns, pipeline } = model
    const { classes } = model.dataset
    const stages = pipeline.stages.map((stage) => stage.type)
    if (json) return printJson({ out, stages, inputColumns, classes })
    const numbered =
      classes.length === 2
        ? `class 0 is ${classes[0]} and class 1 is ${classes[1]}`
        : `its classes are ${numberedClasses(classes)}`
    const reads = `It reads ${inputColumns.join(', ')}; ${numbered}.`
    await print(printable(`Imported ${stages.join(', ')} as ${out}.\n${reads}`))
  },
})
