import { resume } from '../../processors/models/model-changes.ts'
import { defineCommand } from '../options/command.ts'
import { modelsOptions, printActive, withStore } from '../wiring/models.ts'

export const command = defineCommand({
  summary: 'Let the trainer challenge the active version again',
  options: modelsOptions,
  examples: ['models resume'],
  run: (_, options) => withStore(options, async (store) => printActive(await resume(store), options.json)),
})
