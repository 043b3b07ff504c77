import { rollBack } from '../../processors/models/model-changes.ts'
import { defineCommand } from '../options/command.ts'
import { modelsOptions, parseVersion, printActive, versionArgument, withStore } from '../wiring/models.ts'

export const command = defineCommand({
  summary: 'Make an earlier version active on every scorer, and hold it until "models resume"',
  arguments: versionArgument,
  options: modelsOptions,
  examples: ['models rollback 3'],
  async run([text], options): Promise<void> {
    const version = parseVersion(text)
    await withStore(options, async (store) => printActive(await rollBack(store, version), options.json))
  },
})
