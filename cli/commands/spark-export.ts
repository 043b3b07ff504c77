import { printable } from '../../text/terminal.ts'
import { defineCommand } from '../command.ts'
import { readModelFile } from '../model-file.ts'
import { jsonOption, required, text } from '../option.ts'
import { print, printJson } from '../output.ts'

export const command = defineCommand({
  summary: "Write a model as a folder for Spark's PipelineModel.load",
  arguments: { '<model>': 'a model from fit, spark import or models download' },
  options: { out: required('DIR', 'the folder to write, which must be new or empty', text), ...jsonOption },
  examples: ['spark export model.ssm --out for-spark'],
  async run([modelPath], { out, json }): Promise<void> {
    const { exportModel } = await import('../../spark/export.ts')
    const model = await readModelFile(modelPath)
    await exportModel(model, out)
    const { inputColumns } = model.pipeline
    if (json) return printJson({ out, inputColumns })
    await print(
      printable(`Wrote ${out}. In Spark it reads ${inputColumns.join(', ')}, as text with no nulls.`),
    )
  },
})
