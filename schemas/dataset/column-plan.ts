import { StreamscoreError } from '../../base/errors.ts'
import { type InspectionField, isField } from '../records.ts'
import { fieldOf, nameKey } from './column-names.ts'
import { Dataset } from './dataset.ts'

export interface Shape {
  dataset: Dataset
  /** The columns that the pipeline reads. */
  inputColumns: readonly string[]
  /** Only ids and results are wanted, so the file need have no text. */
  outcomesOnly?: boolean
}

/** What a data set wants of a table. */
export interface ColumnPlan {
  /** The header of a field or of a kept column, where it is named outright. */
  columns: Readonly<Record<string, string>>
  /** Columns that go into `extra` under exactly these names, however the table spells them. */
  keep: readonly string[]
  /** The fields and kept columns that the table must have. */
  required: readonly string[]
  /** Fields that no column fills, even one with a fitting name: a generated id, or a text made from a template. */
  derived: readonly InspectionField[]
}

/** What the data set asks of a table, with the user's `--column` flags on top. */
export function planColumns(
  { dataset, inputColumns, outcomesOnly }: Shape,
  flags: readonly (readonly [name: string, header: string])[] = [],
): ColumnPlan {
  const { id, name, date, text } = dataset.spec
  const [textColumn] = dataset.sourcesOf('violations')
  const described = Object.entries({ id, name, date, violations: text === textColumn ? text : undefined })
  const columns = Object.fromEntries(
    described.filter((entry): entry is [string, string] => Boolean(entry[1])),
  )
  const sources = new Set(inputColumns.flatMap((column) => dataset.sourcesOf(column)))
  // Many exports of Chicago's data lack the short fields, and are still worth scoring.
  const optional = ['violations', ...(Dataset.chicago.spec.fields ?? [])]
  const needsKeeping = (column: string): boolean => !Object.values(columns).includes(column)
  const features = [...sources].filter((column) => !optional.includes(column) && needsKeeping(column))
  const labels = dataset.labelColumns.filter((column) => column !== 'results' && needsKeeping(column))
  const keep = [...new Set([...features, ...labels])]

  const named: Record<string, string> = {}
  for (const [name, header] of flags) {
    const targets = [fieldOf(name) ?? [], keep.filter((kept) => nameKey(kept) === nameKey(name))].flat()
    if (targets.length === 0) {
      const known = ['id', 'violations', 'results', 'date', 'name', ...keep.filter((kept) => !isField(kept))]
      const example = `such as ${known.join(', ')}`
      throw new StreamscoreError('usage', `--column: "${name}" is not a column that is read, ${example}.`)
    }
    for (const target of targets) named[target] = header
  }
  const derived: InspectionField[] = []
  if (id === false) derived.push('id')
  if (textColumn !== 'violations' && !columns.violations) derived.push('violations')
  const needsText = sources.has(columns.violations ?? 'violations')
  const forReports = [...(needsText ? ['violations'] : []), ...features, ...Object.keys(columns)]
  const forOutcomes = labels.length > 0 ? [] : ['results']
  return {
    columns: { ...columns, ...named },
    keep,
    required: [...(outcomesOnly ? forOutcomes : forReports), ...Object.keys(named)],
    derived: derived.filter((field) => !(field in named)),
  }
}
