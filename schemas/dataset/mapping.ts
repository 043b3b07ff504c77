import { createHash } from 'node:crypto'
import { hasCode } from '../../base/errors.ts'
import { FIELDS, type Inspection, type Outcome } from '../records.ts'
import { checkIdLength, Unreadable } from '../unreadable.ts'
import { type Binding, bindTable, indexIn } from './binding.ts'
import { recordOfAll, setDate } from './cells.ts'
import { isoDate } from './column-names.ts'
import { type ColumnPlan, KEY_COLUMN, planColumns, type Shape } from './column-plan.ts'
import { Dataset } from './dataset.ts'
import { cellOf, type Fields, isObject, untyped, valueAt } from './values.ts'

const MOST_BINDINGS = 1000
const DAY_MS = 86_400_000

/** How a record that we published was mapped. It travels in a header, where the data set is not the default one. */
export interface Provenance {
  digest: string
  /** The column or the template that its text came from. */
  text?: string | undefined
}

/** What is known of a record beside its values. */
export interface Surroundings {
  /** The Kafka record's key. */
  key?: unknown
  /** The id, if its values give none. */
  id?: string | undefined
  provenance?: Provenance | undefined
  /** Whether a small number for a date counts days from 1970, as Debezium's do. */
  countsDays?: boolean | undefined
}

/** What the last record that was mapped had not got. */
export interface Absence {
  /** The columns of the text and the other features that it has no field for, as the data set names them. */
  columns: readonly string[]
  /** Whether those are all the columns of the text. */
  text: boolean
  /** The fields that it does have. */
  names: readonly string[]
}

export const NOTHING_ABSENT: Absence = { columns: [], text: false, names: [] }

/**
 * Turns one record's named values into a report or an outcome, by the binding that a table's rows go through too.
 * Unlike a table, a single record may leave out any column, and may use our own field names for the data set's.
 */
export class Mapping {
  static readonly standard: Mapping = new Mapping({ dataset: Dataset.chicago, inputColumns: ['violations'] })

  static readonly #byShape = new WeakMap<Shape, Mapping>()

  /** The one mapping of a model or a learner. */
  static of(shape: Shape): Mapping {
    const mapping = Mapping.#byShape.get(shape) ?? new Mapping(shape)
    Mapping.#byShape.set(shape, mapping)
    return mapping
  }

  readonly dataset: Dataset
  /** Undefined where records need no more than our own field names. */
  readonly provenance: Provenance | undefined
  /** The first name of each path that is read. */
  readonly roots: ReadonlySet<string>
  absence: Absence = NOTHING_ABSENT
  readonly #plans: Record<'report' | 'outcome', ColumnPlan>
  readonly #bindings = new Map<string, Binding>()

  constructor({ dataset, inputColumns }: Shape) {
    this.dataset = dataset
    const plan = planColumns({ dataset, inputColumns })
    // A record's `id` counts even where the data set has none, since that is where a generated one is.
    const report = { ...plan, fallbacks: FIELDS, derived: plan.derived.filter((field) => field !== 'id') }
    const keep = plan.keep.filter((name) => plan.label?.includes(name))
    this.#plans = { report, outcome: { ...report, keep, text: [], features: [] } }
    const named = [...Object.values(plan.columns), ...plan.keep, ...(plan.idParts ?? [])]
    this.roots = new Set(named.map((name) => name.split('.')[0]))
    const { text, derive, label, classes } = dataset.spec
    const described = JSON.stringify([named, text, derive, dataset.parts, label, 'when' in label && classes])
    const digest = createHash('sha256').update(described).digest('hex').slice(0, 12)
    this.provenance = named.length > 0 || dataset.derives ? { digest, text } : undefined
  }

  /** Whether a record of our own schema is already what this mapping would make of it. */
  isDone(provenance: Provenance | undefined): boolean {
    return provenance?.digest === this.provenance?.digest
  }

  report(given: Fields, around: Surroundings = {}): Inspection {
    const { dataset } = this
    const { fields, text } = this.#restored(given, around.provenance)
    const { record, has, binding, names } = this.#read('report', fields, around)
    const { plan } = binding
    const absent = plan.required.filter((name) => plan.features?.includes(name) && !has(name))
    const lacksText = plan.text?.every((name) => absent.includes(name)) ?? false
    // With a template, a record that has none of its columns may bring the text ready made.
    if (text !== undefined) record.violations = text
    else if (dataset.hasTemplate && lacksText && !around.provenance)
      record.violations = cellOf(fields.violations)
    const prepared = dataset.prepare(record)
    if (lacksText && record.violations === '') prepared.violations = ''
    const columns = [...new Set(absent.map((name) => plan.columns[name] ?? name))]
    this.absence =
      columns.length === 0 ? NOTHING_ABSENT : { columns, text: lacksText && record.violations === '', names }
    return prepared
  }

  /** A record of our own schema, which may have been mapped in another way, or not at all. */
  remap(record: Inspection, around: Surroundings = {}): Inspection {
    if (!this.isDone(around.provenance)) return this.report(record, around)
    this.absence = NOTHING_ABSENT
    return record
  }

  outcome(fields: Fields, around: Surroundings = {}): Outcome {
    const { record, has, binding } = this.#read('outcome', fields, around)
    const label = binding.plan.label ?? []
    // A null withdraws a label, and a misnamed field must not.
    if (has('results') || label.every(has))
      return { id: record.id, results: this.dataset.prepare(record).results }
    const names = [...new Set([this.dataset.labelColumns.join('" and "'), 'results'])].join('" or "')
    throw new Unreadable('bad-field', `The outcome has no "${names}". Send null to withdraw a label.`)
  }

  /** The binding of reports with just these fields, if one has been mapped and no other could be bound otherwise. */
  settledBinding(names: readonly string[]): Binding | undefined {
    return this.#bindings.get(signatureOf('report', names, names.length))
  }

  /** The fields under the names that they came with, and the text if it was made just as we would make it. */
  #restored(given: Fields, provenance: Provenance | undefined): { fields: Fields; text?: string } {
    if (!provenance) return { fields: given }
    const { spec, hasTemplate } = this.dataset
    const { violations, extra, ...own } = given
    const isDone = this.isDone(provenance)
    const isStale = (name: string): boolean => !isDone && Object.hasOwn(spec.derive ?? {}, name)
    const kept = Object.entries(isObject(extra) ? extra : {}).filter(([name]) => !isStale(name))
    const fields = { ...own, extra: Object.fromEntries(kept) }
    const { text = 'violations' } = provenance
    if (hasTemplate && text === spec.text && (isDone || !spec.derive))
      return { fields, text: cellOf(violations) }
    return { fields: /[{}]/.test(text) ? fields : { ...fields, [text]: violations } }
  }

  #read(
    kind: 'report' | 'outcome',
    fields: Fields,
    { key, id, countsDays }: Surroundings,
  ): { record: Inspection; binding: Binding; names: string[]; has(name: string): boolean } {
    const names: string[] = []
    const values: unknown[] = []
    const add = (name: string, value: unknown): unknown => names.push(name) && values.push(untyped(value))
    // Our own records have their other columns under `extra`.
    const extra = isObject(fields.extra) ? fields.extra : undefined
    for (const name of Object.keys(fields)) if (name !== 'extra' || !extra) add(name, fields[name])
    if (key !== undefined && this.roots.has(KEY_COLUMN)) add(KEY_COLUMN, this.#keyValue(key))
    const preferred = names.length
    if (extra) for (const name of Object.keys(extra)) add(name, extra[name])
    const cells = values.map(cellOf)
    const binding = this.#bind(kind, names, cells, preferred)
    for (const [index, path] of binding.nested) {
      const value = untyped(valueAt(values[index], path))
      values.push(value)
      cells.push(cellOf(value))
    }
    checkValues(binding, values)

    const record = recordOfAll(cells, binding)
    record.id ||= id ?? ''
    checkIdLength(Buffer.byteLength(record.id))
    const { date } = record
    const isDays = countsDays && date !== null && /^\d{1,5}$/.test(date)
    setDate(
      record,
      isDays ? new Date(Number(date) * DAY_MS).toISOString().slice(0, 10) : date && isoDate(date),
    )
    return { record, binding, names, has: (name) => values[indexIn(binding, name)] !== undefined }
  }

  /** A key of one field, as Debezium writes, is that field's value where the whole key is asked for. */
  #keyValue(key: unknown): unknown {
    const values = isObject(key) && this.dataset.spec.id === KEY_COLUMN ? Object.values(key) : []
    return values.length === 1 ? values[0] : key
  }

  #bind(kind: 'report' | 'outcome', names: string[], cells: string[], preferred: number): Binding {
    const signature = signatureOf(kind, names, preferred)
    const known = this.#bindings.get(signature)
    if (known) return known
    try {
      const table = { name: 'The record', names, sample: [cells], preferred, isRecord: true }
      const binding = bindTable(table, this.#plans[kind])
      if (this.#bindings.size === MOST_BINDINGS) this.#bindings.clear()
      if (!binding.sampled && signature.length < 10_000) this.#bindings.set(signature, binding)
      return binding
    } catch (error) {
      throw hasCode(error, 'bad-input') ? new Unreadable('bad-field', error.message) : error
    }
  }
}

function signatureOf(kind: 'report' | 'outcome', names: readonly string[], preferred: number): string {
  return `${kind}${preferred}\0${names.join('\0')}`
}

/** Refuses what would make a garbled id, text or label. */
function checkValues(binding: Binding, values: readonly unknown[]): void {
  const { plan, fields, idParts } = binding
  const refuse = (name: string, what: string): never => {
    throw new Unreadable('bad-field', `"${plan.columns[name] ?? name}" must be text, not ${what}.`)
  }
  const check = (name: string, index: number, mayNest: boolean): void => {
    const value = values[index]
    if (typeof value !== 'object' || value === null || value instanceof Date) return
    if (Buffer.isBuffer(value)) refuse(name, 'bytes that are not UTF-8')
    const isListOfTexts =
      Array.isArray(value) && value.every((item) => typeof (untyped(item) ?? '') === 'string')
    if (!mayNest && !(name === 'violations' && isListOfTexts)) refuse(name, 'an object or a list')
  }
  for (const index of idParts.length > 0 ? idParts : [fields.id]) check('id', index, false)
  check('violations', fields.violations, false)
  check('results', fields.results, false)
  for (const [name, index] of binding.kept) check(name, index, !plan.label?.includes(name))
}
