import { PATIENCE_MS } from '../../broker/read.ts'
import { retrying } from '../../broker/waiting.ts'
import { defineCommand } from '../command.ts'
import { connectionOptions } from '../connect.ts'
import { writeModelFile } from '../model-file.ts'
import { parseVersion, versionArgument, withStore } from '../models.ts'
import { required, text } from '../option.ts'
import { note } from '../output.ts'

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
