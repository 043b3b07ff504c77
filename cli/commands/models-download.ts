import { retrying } from '../../base/waiting.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import { writeModelFile } from '../../processors/models/model-file.ts'
import { defineCommand } from '../options/command.ts'
import { required, text } from '../options/option.ts'
import { note } from '../output/print.ts'
import { connectionOptions } from '../wiring/connect.ts'
import { parseVersion, versionArgument, withStore } from '../wiring/models.ts'

export const command = defineCommand({
  summary: 'Save one version as a model file',
  arguments: versionArgument,
  options: { out: required('MODEL', 'the file to write', text), ...connectionOptions },
  examples: ['models download 3 --out model.ssm'],
  async run([given], options): Promise<void> {
    const version = parseVersion(given)
    await withStore(options, async (store) => {
      await writeModelFile(options.out, await retrying(PATIENCE_MS, () => store.load(version)))
      note(`Saved version ${version} as ${options.out}.`)
    })
  },
})
