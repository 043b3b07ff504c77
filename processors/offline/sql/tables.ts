import type { DuckDBAppender } from '@duckdb/node-api'
import type { Model } from '../../../ml/model/model.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { type Inspection, OPTIONAL_FIELDS } from '../../../schemas/records.ts'
import type { Database } from './database.ts'
import { FoundLabels } from './found-labels.ts'

const FIELDS = ['id', ...OPTIONAL_FIELDS, 'violations'] as const
const FIELD_TYPES: Partial<Record<string, string>> = { date: 'DATE', latitude: 'DOUBLE', longitude: 'DOUBLE' }
const RESERVED = [
  ...FIELDS,
  'label',
  'prediction',
  'margin',
  'probability0',
  'probability1',
  'probability',
  'rawPrediction',
]
/** JSON with ever new keys must not make a table of endless width. */
const MOST_EXTRA_COLUMNS = 1000

function quoted(name: string): string {
  return `"${name.replaceAll('"', '""').replaceAll('\0', ' ')}"`
}

function appendText(appender: DuckDBAppender, text: string | null): void {
  if (text === null) appender.appendNull()
  else appender.appendVarchar(text)
}

function appendRow(
  appender: DuckDBAppender,
  record: Inspection,
  numbers: (number | null)[],
  extras: string[],
): void {
  for (const field of FIELDS) appendText(appender, record[field])
  for (const number of numbers) {
    if (number === null) appender.appendNull()
    else appender.appendDouble(number)
  }
  for (const name of extras)
    appendText(appender, (Object.hasOwn(record.extra, name) && record.extra[name]) || null)
  appender.endRow()
}

/** A number's type if every value is one. Leading zeros and long runs of digits mark a code, which stays text. */
async function typeOf({ connection }: Database, column: string): Promise<string> {
  const whole = String.raw`-?(0|[1-9]\d{0,17})`
  const all = (pattern: string): string => `bool_and(regexp_full_match(trim(${column}), '${pattern}'))`
  const result = await connection.run(
    `SELECT ${all(whole)}, ${all(String.raw`(${whole}(\.\d*)?|-?\.\d+)([eE][-+]?\d+)?`)} FROM streamscore_rows`,
  )
  const [[isWhole, isNumber]] = await result.getRows()
  if (isWhole) return 'BIGINT'
  return isNumber ? 'DOUBLE' : 'VARCHAR'
}

/** The numbers that are kept of a score. Two columns say all there is to a binomial one. */
function scoreColumns(model: Model | undefined): string[] {
  if (model === undefined) return []
  if (!model.classifier.weights) return ['prediction', 'probability0', 'margin']
  const each = (name: string): string[] => model.dataset.classes.map((_, label) => `${name}${label}`)
  return ['prediction', ...each('probability'), ...each('score')]
}

function scoreValues(model: Model | undefined, record: Inspection): number[] {
  if (model === undefined) return []
  const { prediction, probability, rawPrediction } = model.score(record)
  return model.classifier.weights
    ? [prediction, ...probability, ...rawPrediction]
    : [prediction, probability[0], rawPrediction[1]]
}

/** What `predictions` adds to `inspections`: each column's name and its SQL. */
function predictionColumns({ classifier, dataset: { classes } }: Model): [string, string][] {
  const each = (name: string): string[] => classes.map((_, label) => `${name}${label}`)
  const probabilities = classifier.weights ? each('probability') : ['probability0', '1 - probability0']
  const names = classes.map((name) => `'${name.replaceAll("'", "''").replaceAll('\0', ' ')}'`)
  return [
    ['prediction', 'prediction::INTEGER'],
    ...probabilities.map((sql, label): [string, string] => [`probability${label}`, sql]),
    ['probability', `[${probabilities}]`],
    ['rawPrediction', `[${classifier.weights ? each('score') : ['-margin', 'margin']}]`],
    ['className', `[${names}][prediction::INTEGER + 1]`],
  ]
}

async function createViews(
  database: Database,
  extras: readonly string[],
  model: Model | undefined,
): Promise<void> {
  const added = model ? predictionColumns(model) : []
  const columns = FIELDS.map(
    (field) => `TRY_CAST(${quoted(field)} AS ${FIELD_TYPES[field] ?? 'VARCHAR'}) AS ${quoted(field)}`,
  )
  // SQL ignores the case of names.
  const taken = new Set([...RESERVED, ...added.map(([name]) => name)].map((name) => name.toLowerCase()))
  for (const [i, header] of extras.entries()) {
    let name = header
    for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${header}_${n}`
    taken.add(name.toLowerCase())
    columns.push(`TRY_CAST(extra_${i} AS ${await typeOf(database, `extra_${i}`)}) AS ${quoted(name)}`)
  }
  const select = `SELECT ${columns.join(', ')}, label::INTEGER AS label`
  await database.connection.run(`CREATE VIEW inspections AS ${select} FROM streamscore_rows`)
  if (!model) return
  const scores = added.map(([name, sql]) => `${sql} AS ${name}`)
  await database.connection.run(`CREATE VIEW predictions AS ${select}, ${scores} FROM streamscore_rows`)
}

/** Loads the records once, and makes `inspections` and, with a model, `predictions` views of them. */
export async function loadTables(
  database: Database,
  batches: AsyncIterable<Inspection[]>,
  dataset: Dataset,
  model: Model | undefined,
): Promise<void> {
  const { connection } = database
  const definitions = [
    ...FIELDS.map((field) => `${quoted(field)} VARCHAR`),
    ...['label', ...scoreColumns(model)].map((name) => `${name} DOUBLE`),
  ]
  await connection.run(`CREATE TABLE streamscore_rows (${definitions.join(', ')})`)
  const extras = new Set<string>()
  const found = dataset.isAuto && !model ? new FoundLabels() : undefined
  for await (const batch of batches) {
    // A column can first appear in any row: JSON leaves out what is empty.
    for (const name of new Set(batch.flatMap((record) => Object.keys(record.extra)))) {
      if (extras.has(name) || extras.size === MOST_EXTRA_COLUMNS) continue
      await connection.run(`ALTER TABLE streamscore_rows ADD COLUMN extra_${extras.size} VARCHAR`)
      extras.add(name)
    }
    const names = [...extras]
    const appender = await connection.createAppender('streamscore_rows')
    for (const record of batch) {
      const label = found ? found.add(dataset.readLabel(record.results)) : dataset.labelOf(record.results)
      appendRow(appender, record, [label, ...scoreValues(model, record)], names)
    }
    appender.closeSync()
  }
  if (found) await connection.run(`UPDATE streamscore_rows SET label = ${found.renumbering(dataset)}`)
  await createViews(database, [...extras], model)
}
