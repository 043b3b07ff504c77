import { publishModel } from '../../processors/models/model-changes.ts'
import { readModelFile } from '../../processors/models/model-file.ts'
import { defineCommand } from '../options/command.ts'
import { modelsOptions, printActive, withStore } from '../wiring/models.ts'

export const command = defineCommand({
  summary: 'Put a model file into the live stream, and hold it there until "models resume"',
  arguments: { '<model>': 'a file from "fit", "spark import" or "models download"' },
  options: modelsOptions,
  examples: ['models publish model.ssm --brokers localhost:9092'],
  async run([path], options): Promise<void> {
    const model = await readModelFile(path)
    await withStore(options, async (store) => printActive(await publishModel(store, model), options.json))
  },
})
