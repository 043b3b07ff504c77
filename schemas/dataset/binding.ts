import { StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { FIELDS, type InspectionField, isField } from '../records.ts'
import { ColumnFinder, type Table } from './column-finder.ts'
import { fieldOf, nameKey } from './column-names.ts'
import type { ColumnPlan } from './column-plan.ts'

/** Which column was taken for a field, and why. */
export interface Choice {
  field: 'id' | 'violations' | 'date' | 'results'
  /** Several for a template, a comparison or an id made of several. None if the table has none. */
  columns: string[]
  reason: string
}

/** Which cell of a row goes where. -1 is a column that the table lacks. */
export interface Binding {
  plan: ColumnPlan
  fields: Record<InspectionField, number>
  kept: [name: string, index: number][]
  others: [name: string, index: number][]
  /** The cells that together make the id, if there are several. */
  idParts: number[]
  /** How many columns the table has. Indexes from there on are those of `nested`. */
  width: number
  nested: readonly (readonly [index: number, path: string])[]
  /** Whether other rows with the same columns could have been bound otherwise. */
  sampled: boolean
  choices: Choice[]
}

/** The column of one of the plan's fields or kept columns. */
export function indexIn({ fields, kept }: Pick<Binding, 'fields' | 'kept'>, name: string): number {
  return isField(name) ? fields[name] : (kept.find(([each]) => each === name)?.[1] ?? -1)
}

function checkLabelIsNoFeature(binding: Binding, finder: ColumnFinder, table: string): void {
  const { label = [], features = [] } = binding.plan
  const headersOf = (names: readonly string[]): string[] =>
    names.map((name) => indexIn(binding, name)).flatMap((index) => (index < 0 ? [] : finder.headerOf(index)))
  const labels = headersOf(['results', ...label])
  const leak = headersOf(features).find((header) => labels.includes(header))
  if (leak === undefined) return
  throw new StreamscoreError(
    'bad-input',
    `In ${table}, "${leak}" holds the label, so it cannot be a feature.`,
  )
}

function choicesOf(
  binding: Binding,
  finder: ColumnFinder,
  passedOver: ReadonlyMap<string, number[]>,
): Choice[] {
  const { plan, fields, idParts } = binding
  const madeOf = {
    id: idParts,
    violations: (plan.text ?? []).map((name) => indexIn(binding, name)),
    date: [],
    results: (plan.label ?? []).map((name) => indexIn(binding, name)),
  }
  const headersOf = (indexes: readonly number[]): string[] =>
    indexes.flatMap((index) => (index < 0 ? [] : finder.headerOf(index)))
  return (['id', 'violations', 'date', 'results'] as const).map((field) => {
    const columns = headersOf(
      fields[field] >= 0 && idParts[0] !== fields[field] ? [fields[field]] : madeOf[field],
    )
    const others = passedOver.get(field)
    let reason = 'the data set or --column names it'
    if (columns.length === 0)
      reason = plan.derived.includes(field) ? 'the data set says so' : 'no column has a usual name'
    else if (others?.length)
      reason = `its name is a usual one, and fits better than ${headersOf(others).join(' or ')}`
    else if (others) reason = 'its name is a usual one'
    return { field, columns, reason }
  })
}

export function bindTable(table: Table, plan: ColumnPlan): Binding {
  const { names } = table
  const finder = new ColumnFinder(table)
  const named = new Map(
    Object.entries(plan.columns).map(([name, header]) => [name, finder.named(header, name)]),
  )
  const taken = new Set([...named].flatMap(([name, index]) => (isField(name) ? index : [])))
  const parts = (plan.idParts ?? []).map((name) => finder.named(name, 'id'))
  const idParts = parts.includes(-1) ? [] : parts
  const ownLabel = (plan.label ?? []).filter((name) => name !== 'results')
  const keptIndexes = new Map(
    plan.keep
      .filter((name) => !isField(name))
      .map((name) => [name, named.get(name) ?? finder.named(name, name)]),
  )

  const passedOver = new Map<string, number[]>()
  function match(field: InspectionField): number {
    if (plan.derived.includes(field)) return -1
    const outright = field === 'id' && plan.idParts ? (idParts[0] ?? -1) : named.get(field)
    if (outright !== undefined && (outright >= 0 || !plan.fallbacks?.includes(field))) return outright
    // Where the data set has a label of its own, a column that merely sounds like a result is not one.
    if (field === 'results' && ownLabel.length > 0) {
      const hasOwn = ownLabel.some((name) => (keptIndexes.get(name) ?? -1) >= 0)
      return hasOwn ? -1 : names.findIndex((name) => nameKey(name) === 'results')
    }
    const [best = -1, ...rest] = finder.spelt(field, taken)
    if (best >= 0) passedOver.set(field, rest)
    return best
  }
  const fields = Object.fromEntries(FIELDS.map((field) => [field, match(field)])) as Binding['fields']

  const kept: Binding['kept'] = [...keptIndexes].map(([name, index]) => {
    const field = fieldOf(name)
    return [name, index < 0 && field && !named.has(name) ? fields[field] : index]
  })
  const filling = FIELDS.flatMap((field) => (field === 'id' && idParts.length > 0 ? [] : fields[field]))
  const used = new Set([...filling, ...kept.map(([, index]) => index)])
  const seen = new Set(plan.keep)
  const others: Binding['others'] = []
  names.forEach((header, index) => {
    if (used.has(index) || header.startsWith(':')) return
    const name = header === '' || seen.has(header) ? `${header || 'column'} ${index + 1}` : header
    seen.add(name)
    others.push([name, index])
  })
  const { nested, sampled } = finder
  const binding: Binding = {
    plan,
    fields,
    kept,
    others,
    idParts,
    width: names.length,
    nested,
    sampled,
    choices: [],
  }
  binding.choices = choicesOf(binding, finder, passedOver)
  // A stream's recipe is checked once, at its start, and not by refusing each record.
  if (!table.isRecord) checkLabelIsNoFeature(binding, finder, table.name)
  return binding
}

/** `sample` holds some of the table's rows, to choose between columns whose names are equally good. */
export function bindColumns(
  names: readonly string[],
  sample: readonly (readonly string[])[],
  plan: ColumnPlan,
  file: string,
): Binding {
  return bindTable({ name: file, names, sample }, plan)
}

/** Those of `wanted` that the binding has no column for. */
export function lacking(binding: Binding, wanted: readonly string[]): string[] {
  return wanted.filter((name) => indexIn(binding, name) < 0)
}

export function missingColumn(
  file: string,
  name: string,
  names: Iterable<string>,
  plan: ColumnPlan,
): StreamscoreError {
  let what = name === 'violations' ? 'violations column, so there is no text to read' : `${name} column`
  if (Object.hasOwn(plan.columns, name)) what = `column "${plan.columns[name]}" to read ${name} from`
  else if (name === 'id' && plan.idParts)
    what = `id, which takes all of the columns ${plan.idParts.join(', ')}`
  const present = [...names].filter(Boolean).map((header) => oneLine(header, 40))
  const message = `${file} has no ${what}. Name it with --column ${name}=HEADER.`
  return new StreamscoreError('bad-input', `${message} Its columns: ${oneLine(present.join(', '), 1000)}.`)
}
