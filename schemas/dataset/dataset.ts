import { createHash } from 'node:crypto'
import { StreamscoreError } from '../../base/errors.ts'
import { ClassTable, type Label } from './class-table.ts'
import { fieldOf, nameKey } from './column-names.ts'
import { type Columns, columnOf, isField } from './columns.ts'
import { type Expression, parseComparison, parseTemplate } from './expression.ts'
import { isObject, nestedIn, valueAt } from './values.ts'

export type { Columns }

export type LabelSpec =
  /** The values of `column` that mean each class, by the class's name. The name itself always does. */
  | { column: string; values?: Record<string, string[]> }
  /** A comparison, and the class that it means when true: the second, unless `means` names the first. */
  | { when: string; means?: string }

/** Which columns of a data set mean what. It is plain JSON, and is saved with a model. */
export interface DatasetSpec {
  /** The column or columns that identify a row, or false when there is none. Left out, the reader looks for one. */
  id?: string | string[] | false
  name?: string
  date?: string
  /** The column of text, or a template. Stages read it as `violations`. */
  text?: string
  /** What separates the parts of a text. */
  parts?: string
  /** Short columns that the `default` preset learns from, beside the text. */
  fields?: string[]
  /** New columns, each from a template over the file's columns and the ones before it. */
  derive?: Record<string, string>
  label: LabelSpec
  /** By their numbers. With `auto` they are those found so far: none, until there is a model. */
  classes: readonly string[]
  /** Whether any label that is not among the classes is a new one, as `classes: auto` says. */
  auto?: true
}

function refuse(message: string): never {
  throw new StreamscoreError('bad-config', message)
}

/** The cell of the column `name`, less any of `paths` that lie within it. */
function withoutNested(cell: string, name: string, paths: readonly string[]): string {
  const inner = paths.flatMap((path) => (path.startsWith(`${name}.`) ? path.slice(name.length + 1) : []))
  const value = inner.length > 0 ? nestedIn(cell) : undefined
  if (!isObject(value)) return cell
  for (const path of inner) {
    const dot = Object.hasOwn(value, path) ? -1 : path.lastIndexOf('.')
    const parent = dot < 0 ? value : valueAt(value, path.slice(0, dot))
    if (isObject(parent)) delete parent[path.slice(dot + 1)]
  }
  return JSON.stringify(value)
}

function classTable({ label, classes, auto }: DatasetSpec): ClassTable {
  if ('column' in label) return new ClassTable(classes, label.values ?? {}, auto === true)
  if (auto || classes.length !== 2) refuse('A label that is a comparison needs a list of two classes.')
  return new ClassTable(classes, { [label.means ?? classes[1]]: [] }, false)
}

/** Gives a data set's records their text, their derived columns and their label. */
export class Dataset {
  static readonly chicago: Dataset = new Dataset({
    fields: ['inspectionType', 'facilityType', 'risk'],
    label: { column: 'results', values: { Pass: ['Pass w/ Conditions'] } },
    classes: ['Fail', 'Pass'],
  })

  readonly spec: DatasetSpec
  readonly classes: readonly string[]
  readonly isAuto: boolean
  /** What goes between the parts of a text: Chicago's bar, or a line break where the data set names its text. */
  readonly parts: string
  /** The column of text, where the data set names one, and whether it has a template instead. */
  readonly textColumn: string | undefined
  readonly hasTemplate: boolean
  /** Whether `prepare` can change a record. */
  readonly derives: boolean
  /** The columns that the label is read from. */
  readonly labelColumns: readonly string[]
  readonly #labels: ClassTable
  readonly #derived = new Map<string, Expression<string>>()
  readonly #text: Expression<string> | undefined
  readonly #results: Expression<string | null>

  constructor(spec: DatasetSpec) {
    this.spec = spec
    this.classes = spec.classes
    this.isAuto = spec.auto === true
    this.#labels = classTable(spec)
    const derived = Object.entries(spec.derive ?? {})
    derived.forEach(([name, template], i) => {
      const expression = parseTemplate(template)
      const early = derived.slice(i).find(([later]) => expression.columns.includes(later))
      if (early) refuse(`The derived column "${name}" reads "${early[0]}", which is not derived before it.`)
      this.#derived.set(name, expression)
    })
    const { text = 'violations' } = spec
    if (text !== 'violations') this.#text = parseTemplate(/[{}]/.test(text) ? text : `{${text}}`)
    if (this.#text?.columns.some((column) => this.#reads(column, 'violations'))) {
      refuse('The text cannot be made from "violations", which is the name of the text itself.')
    }
    this.hasTemplate = /[{}]/.test(text) || this.#derived.has(text)
    this.textColumn = this.hasTemplate ? undefined : spec.text
    this.parts = spec.parts ?? (spec.text === undefined ? ' | ' : '\n')
    this.#results = this.#resultsExpression()
    this.labelColumns = this.#results.columns
    const derivedLabel = this.labelColumns.find((column) => this.#derived.has(column))
    if (derivedLabel) refuse(`The label cannot read the derived column "${derivedLabel}".`)
    const hasOwnLabel = !('column' in spec.label && spec.label.column === 'results')
    this.derives = derived.length > 0 || this.#text !== undefined || hasOwnLabel
  }

  /** The same for two descriptions that differ only in the order of their keys. `derive` keeps its order. */
  get digest(): string {
    const sorted = (key: string, value: unknown): unknown =>
      key !== 'derive' && value?.constructor === Object
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value
    return createHash('sha256')
      .update(JSON.stringify(this.isAuto ? { ...this.spec, classes: [] } : this.spec, sorted))
      .digest('hex')
      .slice(0, 16)
  }

  /** The class that a result means, in any case or padding; null when it means none of `classes`. */
  labelOf(results: string | null): number | null {
    return results === null ? null : this.#labels.numberOf(results)
  }

  /** The label to learn from, which with `auto` need not be among the classes yet; null when there is none. */
  readLabel(results: string | null): Label | null {
    return results === null ? null : this.#labels.read(results)
  }

  /** As `labelOf`, but a label that is not among the classes yet gets the next number, so that it counts as an error. */
  judgedLabelOf(results: string | null): number | null {
    return this.labelOf(results) ?? (this.readLabel(results) === null ? null : this.classes.length)
  }

  withClasses(classes: readonly string[]): Dataset {
    return new Dataset({ ...this.spec, classes })
  }

  /** The raw columns that `column` is made from: itself, unless it is derived or is the text. */
  sourcesOf(column: string): string[] {
    const expression = column === 'violations' ? this.#text : this.#derived.get(column)
    return expression ? expression.columns.flatMap((inner) => this.sourcesOf(inner)) : [column]
  }

  /** Refuses features that would give the answer away. */
  checkFeatures(columns: readonly string[]): void {
    // Files' columns are matched without regard to case or punctuation, so these are too.
    const forbidden = ['results', ...this.labelColumns].map(nameKey)
    for (const source of columns.flatMap((column) => this.sourcesOf(column))) {
      if (forbidden.includes(nameKey(source))) {
        refuse(`"${source}" holds the label, so it cannot be a feature.`)
      }
    }
  }

  /** The same, for a new fit: also where a feature is the label by another of its names, or has it within. */
  checkNewFeatures(columns: readonly string[]): void {
    this.checkFeatures(columns)
    const { spec, labelColumns } = this
    const original = (name: string): string => ((name === 'name' || name === 'date') && spec[name]) || name
    const same = (a: string, b: string): boolean => (fieldOf(a) ?? nameKey(a)) === (fieldOf(b) ?? nameKey(b))
    for (const source of columns.flatMap((column) => this.sourcesOf(column)).map(original)) {
      const holds = (label: string): boolean =>
        same(label, source) || label.startsWith(`${source}.`) || source.startsWith(`${label}.`)
      if (labelColumns.some(holds)) refuse(`"${source}" holds the label, so it cannot be a feature.`)
    }
  }

  /** Fills in what the record lacks of its derived columns, text and result. Doing so again changes nothing. */
  prepare<R extends Columns>(record: R): R {
    if (!this.derives) return record
    let prepared = record
    const read = (column: string): string => this.#read(prepared, column)
    for (const [name, expression] of this.#derived) {
      if (Object.hasOwn(prepared.extra, name)) continue
      prepared = { ...prepared, extra: { ...prepared.extra, [name]: expression.evaluate(read) } }
    }
    const violations = record.violations || (this.#text?.evaluate(read) ?? '')
    // A record that has none of the label's own columns may still name its class in `results`.
    const hasOwn = this.labelColumns.some((column) => Object.hasOwn(record.extra, column))
    return {
      ...prepared,
      violations,
      results: this.#results.evaluate(read) ?? (hasOwn ? null : record.results),
    }
  }

  /** The record with its result withheld, along with the columns that `prepare` would restore it from. */
  withoutLabel<R extends Columns>(record: R): R {
    const extra = Object.entries(record.extra)
      .filter(([name]) => !this.labelColumns.includes(name))
      .map(([name, cell]) => [name, withoutNested(cell, name, this.labelColumns)])
    const fields = this.labelColumns.filter((name) => isField(record, name)).map((name) => [name, null])
    return { ...record, ...Object.fromEntries(fields), results: null, extra: Object.fromEntries(extra) }
  }

  /** The record's field that the file's `column` becomes, if the description says so. */
  fieldOf(column: string): string | undefined {
    if (column === this.textColumn) return 'violations'
    return (['id', 'name', 'date'] as const).find((field) => this.spec[field] === column)
  }

  #read(record: Columns, column: string): string {
    const field = this.fieldOf(column)
    return columnOf(record, column) || (field === undefined ? '' : columnOf(record, field))
  }

  #reads(column: string, source: string): boolean {
    return (
      column === source || (this.#derived.get(column)?.columns.some((c) => this.#reads(c, source)) ?? false)
    )
  }

  #resultsExpression(): Expression<string | null> {
    const { label, classes } = this.spec
    if ('column' in label) return { columns: [label.column], evaluate: (read) => read(label.column) || null }
    const { columns, evaluate } = parseComparison(label.when)
    const whenTrue = label.means === classes[0] ? 0 : 1
    return {
      columns,
      evaluate: (read) => {
        const holds = evaluate(read)
        return holds === null ? null : classes[holds ? whenTrue : 1 - whenTrue]
      },
    }
  }
}
