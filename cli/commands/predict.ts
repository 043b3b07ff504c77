import { counted, printableJson } from '../../base/text/terminal.ts'
import { checkNotAnInput } from '../../base/write-whole.ts'
import type { Model } from '../../ml/model/model.ts'
import type { Score } from '../../ml/stages/logistic-regression.ts'
import { readModelFile } from '../../processors/models/model-file.ts'
import { columnOf } from '../../schemas/dataset/columns.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, type Input, inputOptions, openInput } from '../options/input.ts'
import { jsonOption, optional, subset, text } from '../options/option.ts'
import { PagedTable } from '../output/paged-table.ts'
import { note, print } from '../output/print.ts'
import { type Cell, type Column, writeTable } from '../output/table-file.ts'

const ADDED = ['violations', 'words', 'features'] as const
type Added = (typeof ADDED)[number]
type Predicted = Pick<Inspection, 'id' | 'name' | 'results'> &
  Score & { className: string } & Partial<Record<Added, unknown>>

/** The fused pass never builds the words or the vector, so these come from the stages themselves. */
function stageColumns({ pipeline, plan, classifier }: Model, record: Inspection): Record<Added, unknown> {
  const inputs = pipeline.inputColumns.map((column) => [column, columnOf(record, column).toWellFormed()])
  const [row] = pipeline.transform([Object.fromEntries(inputs)])
  return {
    violations: record.violations,
    words: row[plan.blocks[0].counter.params.inputCol],
    features: row[classifier.params.featuresCol],
  }
}

async function* predictions(
  model: Model,
  input: Input,
  added: readonly Added[],
): AsyncGenerator<Predicted[]> {
  for await (const batch of input.batches()) {
    yield batch.map((record) => {
      const score = model.score(record)
      const row: Predicted = {
        id: record.id,
        name: record.name,
        results: record.results,
        ...score,
        className: model.dataset.classes[score.prediction],
      }
      const columns = added.length > 0 ? stageColumns(model, record) : undefined
      for (const name of added) row[name] = columns?.[name]
      return row
    })
  }
  await input.finish()
}

function addedCells(row: Predicted, added: readonly Added[]): string[] {
  return added.map((name) => (typeof row[name] === 'string' ? row[name] : JSON.stringify(row[name])))
}

function tableColumns(classes: readonly string[], added: readonly Added[]): Column[] {
  const texts = (...names: string[]): Column[] => names.map((name) => [name, 'text'])
  const probabilities = classes.map((_, label): Column => [`probability${label}`, 'double'])
  return [
    ...texts('id', 'name', 'results'),
    ['prediction', 'integer'],
    ...texts('predicted'),
    ...probabilities,
    ...texts(...added),
  ]
}

export const command = defineCommand({
  summary: 'Score every row of a file, labelled or not',
  arguments: {
    '<model>': 'a model from fit, spark import or models download',
    '<file>': FILE_FORMATS,
  },
  options: {
    out: optional(
      'FILE',
      'write the predictions here, as CSV or, if FILE ends in .parquet, as Parquet',
      text,
    ),
    columns: subset(`add the columns ${ADDED.join(', ')}, or those named, as in words,features`, ...ADDED),
    ...jsonOption,
    ...inputOptions,
  },
  examples: [
    'predict model.ssm reports.csv --out predictions.csv',
    'predict model.ssm reports.csv --json --columns words,features',
  ],
  async run([modelPath, file], options): Promise<void> {
    const { out, json, columns: added } = options
    if (out) await checkNotAnInput(out, [modelPath, file])
    const model = await readModelFile(modelPath)
    const { classes } = model.dataset
    const input = openInput([file], options, model)
    await input.check()
    const batches = predictions(model, input, added)
    const printLines = (rows: Predicted[]): Promise<void> => print(rows.map(printableJson).join('\n'))

    async function* tableRows(): AsyncGenerator<Cell[][]> {
      for await (const rows of batches) {
        if (json) await printLines(rows)
        yield rows.map((row) => {
          const { id, name, results, prediction, probability } = row
          return [
            id,
            name,
            results,
            prediction,
            classes[prediction],
            ...probability,
            ...addedCells(row, added),
          ]
        })
      }
    }

    if (out) {
      await writeTable(out, tableColumns(classes, added), tableRows())
      note(`Wrote ${counted(input.summary.rows, 'prediction')} to ${out}.`)
    } else if (json) {
      for await (const rows of batches) await printLines(rows)
    } else {
      const hasTwo = classes.length === 2
      const pages = new PagedTable([
        'id',
        'name',
        'results',
        'predicted',
        hasTwo ? `P(${classes[0]})` : 'probability',
        ...added,
      ])
      const cells = (row: Predicted): (string | null)[] => [
        ...[
          row.id,
          row.name,
          row.results,
          row.className,
          row.probability[hasTwo ? 0 : row.prediction].toFixed(4),
        ],
        ...addedCells(row, added),
      ]
      for await (const rows of batches) await pages.add(rows.map(cells))
      await pages.end()
    }
  },
})
