import { StreamscoreError } from '../../base/errors.ts'
import { type InspectionField, isField } from '../records.ts'
import { fieldOf, nameKey } from './column-names.ts'
import { Dataset } from './dataset.ts'

/** As a column's name, the key of the Kafka record. */
export const KEY_COLUMN = '@key'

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
  /** The columns that together make the id, if there are several. */
  idParts?: readonly string[]
  /** Fields that go by their usual names where the column named for them is absent. */
  fallbacks?: readonly InspectionField[]
  /** The fields and kept columns that the text is made of, that features are, and that the label is. */
  text?: readonly string[]
  features?: readonly string[]
  label?: readonly string[]
  dataset?: Dataset
}

function namedByFlags(
  flags: readonly (readonly [string, string])[],
  keep: readonly string[],
): Record<string, string> {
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
  return named
}

/** What the data set asks of a table, with the user's `--column` flags on top. */
export function planColumns(
  { dataset, inputColumns, outcomesOnly }: Shape,
  flags: readonly (readonly [name: string, header: string])[] = [],
): ColumnPlan {
  const { id, name, date } = dataset.spec
  const described = Object.entries({
    id: typeof id === 'string' && id,
    name,
    date,
    violations: dataset.textColumn,
  })
  const columns = Object.fromEntries(
    described.filter((entry): entry is [string, string] => Boolean(entry[1])),
  )
  /** A column that fills a field is known by that field's name from then on. */
  const filled = (column: string): string => dataset.fieldOf(column) ?? column
  const sources = [...new Set(inputColumns.flatMap((column) => dataset.sourcesOf(column)))].map(filled)
  // Many exports of Chicago's data lack the short fields, and are still worth scoring.
  const optional = ['violations', ...(Dataset.chicago.spec.fields ?? [])]
  const features = sources.filter((column) => !optional.includes(column) && !(column in columns))
  const label = dataset.labelColumns.map(filled)
  const labels = label.filter((column) => column !== 'results' && !(column in columns))
  const keep = [...new Set([...features, ...labels])]
  const named = namedByFlags(flags, keep)

  const derived: InspectionField[] = []
  if (id === false) derived.push('id')
  if (dataset.hasTemplate) derived.push('violations')
  // A file has no keys, so there the id is looked for by its usual names.
  const fallbacks: InspectionField[] = (outcomesOnly || id === KEY_COLUMN) && !named.id ? ['id'] : []
  const forReports = [
    ...(sources.includes('violations') ? ['violations'] : []),
    ...features,
    ...Object.keys(columns).filter((field) => !fallbacks.includes(field as InspectionField)),
    ...(Array.isArray(id) ? ['id'] : []),
  ]
  const forOutcomes = labels.length > 0 ? [] : ['results']
  return {
    columns: { ...columns, ...named },
    keep,
    required: [...(outcomesOnly ? forOutcomes : forReports), ...Object.keys(named)],
    derived: derived.filter((field) => !(field in named)),
    ...(Array.isArray(id) && !named.id && { idParts: id }),
    fallbacks,
    text: named.violations ? ['violations'] : dataset.sourcesOf('violations').map(filled),
    features: outcomesOnly ? [] : sources,
    label,
    dataset,
  }
}
