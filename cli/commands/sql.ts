import { printableJson } from '../../base/text/terminal.ts'
import { readModelFile } from '../../processors/models/model-file.ts'
import { Dataset } from '../../schemas/dataset/dataset.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, inputOptions, openInput } from '../options/input.ts'
import { jsonOption, optional, text } from '../options/option.ts'
import { configuredDataset, datasetOptions } from '../options/recipe.ts'
import { PagedTable } from '../output/paged-table.ts'
import { print } from '../output/print.ts'

function cellOf(value: unknown): string {
  if (value === null) return 'NULL'
  return typeof value === 'object' ? JSON.stringify(value) : String(value)
}

export const command = defineCommand({
  summary: 'Query a file, and its predictions, with SQL',
  arguments: {
    '<query>': "DuckDB's SQL, over the tables inspections and, with --model, predictions",
    '<file...>': FILE_FORMATS,
  },
  options: {
    model: optional('MODEL', 'score the rows with this model, as the table predictions', text),
    ...datasetOptions,
    ...jsonOption,
    ...inputOptions,
  },
  examples: [
    'sql "SELECT results, count(*) FROM inspections GROUP BY results" inspections.csv',
    'sql "SELECT count(*) FROM predictions WHERE prediction <> label" later.csv --model model.ssm',
  ],
  async run([query, ...files], options, context): Promise<void> {
    const { Database } = await import('../../processors/offline/sql/database.ts')
    const { loadTables } = await import('../../processors/offline/sql/tables.ts')
    const model = options.model === undefined ? undefined : await readModelFile(options.model)
    const shape = model ?? {
      dataset: configuredDataset(context, options) ?? Dataset.chicago,
      inputColumns: [],
    }
    const database = await Database.open()
    try {
      await database.checkSyntax(query)
      const input = openInput(files, options, shape)
      await loadTables(database, input.batches(), shape.dataset, model)
      await input.finish()

      const { names, chunks } = await database.query(query)
      const pages = new PagedTable(names)
      const line = (row: unknown[]): string =>
        printableJson(Object.fromEntries(names.map((name, i) => [name, row[i]])))
      for await (const rows of chunks) {
        if (options.json) await print(rows.map(line).join('\n'))
        else await pages.add(rows.map((row) => row.map(cellOf)))
      }
      if (!options.json) await pages.end()
    } finally {
      database.close()
    }
  },
})
