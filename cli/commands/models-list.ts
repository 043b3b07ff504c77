import { type Cell, table } from '../../base/text/table.ts'
import { count } from '../../base/text/terminal.ts'
import { type Decision, type ListedVersion, listed } from '../../processors/models/catalog.ts'
import { defineCommand } from '../options/command.ts'
import { note, print, printJson } from '../output/print.ts'
import { modelsOptions, timeOf, withStore } from '../wiring/models.ts'

type Row = { at: number; cells: Cell[] }

function rowsOf({ version, active, held, preset, examples, decision, rejections }: ListedVersion): Row[] {
  const row = ({ at, outcome, reason }: Decision, ...about: Cell[]): Row => ({
    at,
    cells: [...about, timeOf(at), outcome, reason],
  })
  const state = active ? `active${held ? ', held' : ''}` : ''
  return [
    row(decision, version, state, preset, count(examples)),
    ...rejections.map((each) => row(each, '-', '', '', '')),
  ]
}

export const command = defineCommand({
  summary: 'List the versions, and why each challenger was promoted or rejected',
  options: modelsOptions,
  examples: ['models list', 'models list --brokers localhost:9092 --json'],
  run: (_, options) =>
    withStore(options, async ({ catalog, trainer }) => {
      const versions = catalog.versions.map((info) => listed(catalog, info))
      if (options.json) return printJson(versions)
      const rows = versions.flatMap(rowsOf).sort((a, b) => a.at - b.at)
      const headings = ['version', 'state', 'preset', 'examples', 'time', 'decision', 'reason']
      await print(
        rows.length === 0
          ? 'There is no model yet.'
          : table(
              headings,
              rows.map(({ cells }) => cells),
              200,
            ),
      )
      if (trainer) note(`The trainer, at ${timeOf(trainer.at)}: ${trainer.status}`)
    }),
})
