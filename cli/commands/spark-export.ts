import { printable } from '../../base/text/terminal.ts'
import { readModelFile } from '../../processors/models/model-file.ts'
import { defineCommand } from '../options/command.ts'
import { jsonOption, required, text } from '../options/option.ts'
import { print, printJson } from '../output/print.ts'

export const command = defineCommand({
  summary: "Write a model as a folder for Spark's PipelineModel.load",
  arguments: { '<model>': 'a model from fit, spark import or models download' },
  options: { out: required('DIR', 'the folder to write, which must be new or empty', text), ...jsonOption },
  examples: ['spark export model.ssm --out for-spark'],
  async run([modelPath], { out, json }): Promise<void> {
    const { exportModel, normalFormOf } = await import('../../processors/models/spark/export.ts')
    const model = await readModelFile(modelPath)
    await exportModel(model, out)
    const { inputColumns } = model.pipeline
    if (json) return printJson({ out, inputColumns })
    const form = normalFormOf(model)
    await print(
      printable(
        `Wrote ${out}. In Spark it reads ${inputColumns.join(', ')}, as text${form ? ` in ${form}` : ''} with no nulls.`,
      ),
    )
  },
})
