import { basename } from 'node:path'
import { StreamscoreError } from '../../base/errors.ts'
import { table } from '../../base/text/table.ts'
import { count, counted, oneLine } from '../../base/text/terminal.ts'
import { checkNotAnInput, writeWhole } from '../../base/write-whole.ts'
import { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, type InputSummary, inputOptions, openInput } from '../options/input.ts'
import { defaulted, integer, jsonOption, optional, text } from '../options/option.ts'
import { configuredDataset, configuredShape, datasetOptions } from '../options/recipe.ts'
import { type Figures, percent, resultCounts } from '../output/figures.ts'
import { note, print, printJson } from '../output/print.ts'
import { connectionOptions } from '../wiring/connect.ts'

const BAR_WIDTH = 40
const RESULTS_SHOWN = 30
const ROLES = { id: 'id', violations: 'text', date: 'date', results: 'result' }

/** The columns that matter most, less those that are empty. A file with none of them shows its own. */
function previewOf(records: readonly Inspection[]): Figures {
  const fields = (['id', 'name', 'date', 'results', 'violations'] as const).filter((field) =>
    records.some((record) => record[field]),
  )
  const others = fields.includes('violations') ? [] : Object.keys(records[0]?.extra ?? {}).slice(0, 6)
  const cells = (record: Inspection): string[] =>
    [...fields.map((field) => record[field]), ...others.map((name) => record.extra[name])].map((cell) =>
      oneLine(cell ?? '', 200),
    )
  return [[...fields, ...others], records.map(cells)]
}

function choiceFigures({ choices }: InputSummary): Figures {
  const rows = choices.map(({ field, columns, reason }) => [
    ROLES[field],
    columns.join(', ') || '(none)',
    reason,
  ])
  return [['read as', 'column', 'why'], rows]
}

function resultFigures(summary: InputSummary, dataset: Dataset): Figures {
  const rows = resultCounts(summary)
    .slice(0, RESULTS_SHOWN)
    .map(([value, rows]) => {
      const label = value === '(none)' ? null : dataset.readLabel(value)
      return [
        value,
        typeof label === 'number' ? dataset.classes[label] : (label ?? ''),
        count(rows),
        percent(rows / summary.rows),
      ]
    })
  return [['result', 'class', 'rows', 'share'], rows]
}

function withBars([headings, rows]: Figures, summary: InputSummary): string {
  const counts = resultCounts(summary).map(([, times]) => times)
  const bar = (i: number): string => '█'.repeat(Math.round((BAR_WIDTH * counts[i]) / counts[0])) || '▏'
  const chart = table(
    [...headings, ''],
    rows.map((row, i) => [...row, bar(i)]),
  )
  return counts.length > rows.length
    ? `${chart}\nand ${counted(counts.length - rows.length, 'other result')}`
    : chart
}

export const command = defineCommand({
  summary:
    "Show a file's first rows or a topic's newest records, what is read of them, and the count of each result",
  arguments: { '[file...]': `${FILE_FORMATS}; or none, with --topic` },
  options: {
    head: defaulted('N', 'how many of the first rows to show', integer(0, 1000), '5'),
    report: optional('FILE', 'also write a self-contained HTML page', text),
    newest: defaulted('N', "how many of a topic's newest records to read", integer(1, 100_000), '1000'),
    ...datasetOptions,
    ...jsonOption,
    ...inputOptions,
    ...connectionOptions,
  },
  examples: [
    'describe reports.csv',
    'describe reports.csv --report results.html',
    'describe --brokers localhost:9092 --topic inspections=support.tickets',
  ],
  async run(files, options, context): Promise<void> {
    const { head, report, json } = options
    if (files.length === 0) {
      if (!options.topic.some(([kind]) => kind === 'inspections' || kind === 'outcomes'))
        throw new StreamscoreError('usage', 'Give files to describe, or --topic inspections=NAME.')
      if (report) throw new StreamscoreError('usage', '--report is for files.')
      const { describeTopics } = await import('../wiring/describe-topics.ts')
      return describeTopics(options, configuredShape(context, options))
    }
    if (report) await checkNotAnInput(report, files)
    const dataset = configuredDataset(context, options) ?? Dataset.chicago
    const input = openInput(files, options, {
      dataset,
      inputColumns: dataset.hasTemplate ? ['violations'] : [],
    })
    const first: Inspection[] = []
    for await (const batch of input.batches()) first.push(...batch.slice(0, head - first.length))
    await input.finish()

    const { summary } = input
    const results = resultFigures(summary, dataset)
    const preview = previewOf(first)
    if (report) {
      const { descriptionPage } = await import('../output/html/description-page.ts')
      const title = files.map((file) => basename(file)).join(', ')
      await writeWhole(report, descriptionPage(title, dataset.classes, summary, results, preview))
      note(`Wrote the report to ${report}.`)
    }
    if (json) return printJson(summary)
    const size = `${counted(summary.rows, options.joinRows ? 'report' : 'row')} in ${counted(summary.columns.length, 'column')}`
    await print(`${size}: ${oneLine(summary.columns.join(', '))}`)
    if (summary.choices.length > 0) await print(`\n${table(...choiceFigures(summary))}`)
    if (first.length > 0) await print(`\n${table(...preview, 40)}`)
    if (summary.rows > 0) await print(`\n${withBars(results, summary)}`)
  },
})
