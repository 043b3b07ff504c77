import { count, counted, printable } from '../../base/text/terminal.ts'
import { type Decision, listed, versionOf } from '../../processors/models/catalog.ts'
import { defineCommand } from '../options/command.ts'
import { numberedClasses } from '../output/figures.ts'
import { print, printJson } from '../output/print.ts'
import { modelsOptions, parseVersion, timeOf, versionArgument, withStore } from '../wiring/models.ts'

const told = ({ at, outcome, reason }: Decision): string => `  ${timeOf(at)}  ${outcome}: ${reason}`

export const command = defineCommand({
  summary: 'Show one version, with the decisions about it and its challengers',
  arguments: versionArgument,
  options: modelsOptions,
  examples: ['models show 3'],
  async run([text], options): Promise<void> {
    const version = parseVersion(text)
    await withStore(options, async ({ catalog }) => {
      const info = listed(catalog, versionOf(catalog, version))
      if (options.json) return printJson(info)
      const { active, held, preset, classes, examples, bytes, sha256, decision, rejected, rejections } = info
      const latest = rejections.length < rejected ? `; the latest ${rejections.length}` : ''
      const lines = [
        `Version ${version}${active ? ', active' : ''}${held ? ' and held' : ''}`,
        `  preset    ${preset}`,
        `  classes   ${numberedClasses(classes)}`,
        `  examples  ${count(examples)}`,
        `  size      ${counted(bytes, 'byte')}`,
        `  sha256    ${sha256}`,
        'Decision',
        told(decision),
        ...(rejected > 0
          ? [`Kept against ${counted(rejected, 'challenger')}${latest}`, ...rejections.map(told)]
          : []),
      ]
      await print(printable(lines.join('\n')))
    })
  },
})
