// `describe --topic`, for a person and for a program.
import { table } from '../../base/text/table.ts'
import { count, counted, oneLine } from '../../base/text/terminal.ts'
import type { TopicSample } from '../../processors/offline/topic-sample.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Inspection, Outcome } from '../../schemas/records.ts'

type Sample = TopicSample<Outcome & Partial<Inspection>>

const RESULTS_SHOWN = 30

function resultsIn({ mapped }: Sample): [string, number][] {
  const counts = new Map<string, number>()
  for (const { results } of mapped) if (results !== null) counts.set(results, (counts.get(results) ?? 0) + 1)
  return [...counts].sort(([, a], [, b]) => b - a)
}

export function topicJson(sample: Sample, head: number): object {
  const { mapped, ...rest } = sample
  const columns = sample.fields.map(({ path }) => path)
  return { ...rest, columns, results: Object.fromEntries(resultsIn(sample)), records: mapped.slice(0, head) }
}

function mappedTable(records: Sample['mapped']): string {
  const hasText = records.some(({ violations }) => violations !== undefined)
  const rows = records.map(({ id, date, results, violations }) =>
    (hasText ? [id, date, results, violations] : [id, results]).map((cell) => oneLine(cell ?? '', 200)),
  )
  return table(hasText ? ['id', 'date', 'label', 'text'] : ['id', 'label'], rows, 60)
}

function labelTable(sample: Sample, dataset: Dataset): string {
  const results = resultsIn(sample)
  if (results.length === 0) return 'None of them has a label.'
  const rows = results.slice(0, RESULTS_SHOWN).map(([value, records]) => {
    const label = dataset.readLabel(value)
    return [
      oneLine(value, 200),
      typeof label === 'number' ? dataset.classes[label] : (label ?? '(not a class)'),
      count(records),
    ]
  })
  const rest =
    results.length > rows.length ? `\nand ${counted(results.length - rows.length, 'other label')}` : ''
  return table(['label', 'class', 'records'], rows) + rest
}

/** What would go wrong if the roles were started with this mapping. */
export function topicWarnings({ topic, rows, withoutText, unreadable }: Sample): string[] {
  const among = (records: number): string => `${count(records)} of the ${counted(rows, 'record')} of ${topic}`
  const advice = 'Name the right fields under "dataset" in a --config file.'
  return [
    ...Object.entries(unreadable).map(
      ([code, { records, example }]) =>
        `${among(records)} cannot be read (${code}): ${oneLine(example, 300)}${code === 'missing-id' ? ` ${advice}` : ''}`,
    ),
    ...(withoutText > 0 ? [`${among(withoutText)} have no field for the text. ${advice}`] : []),
  ]
}

export function describeTopic(sample: Sample, dataset: Dataset, head: number): string {
  const { topic, partitions, rows, fields, mapped, deletions } = sample
  const where = `${topic}, which has ${counted(partitions, 'partition')}`
  if (rows === 0) return `There are no records in ${where}.`
  const passed = deletions > 0 ? ` ${counted(deletions, 'deletion')} among them would be passed over.` : ''
  const fieldRows = fields.map(({ path, records, example }) => [
    oneLine(path, 200),
    count(records),
    oneLine(example, 200),
  ])
  return [
    `The newest ${counted(rows, 'record')} of ${where}.${passed}`,
    ...(fields.length > 0 ? [table(['field', 'records', 'example'], fieldRows, 60)] : []),
    ...(mapped.length > 0 && head > 0
      ? [`The mapping makes this of them:\n${mappedTable(mapped.slice(0, head))}`]
      : []),
    ...(mapped.length > 0 ? [labelTable(sample, dataset)] : []),
  ].join('\n\n')
}
