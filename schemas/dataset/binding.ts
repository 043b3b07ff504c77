import { StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { FIELDS, type InspectionField, isField } from '../records.ts'
import { fieldOf, isoDate, nameKey, spellingOf } from './column-names.ts'
import type { ColumnPlan } from './column-plan.ts'

/** Which cell of a row goes where. -1 is a column that the table lacks. */
export interface Binding {
  fields: Record<InspectionField, number>
  kept: [name: string, index: number][]
  others: [name: string, index: number][]
}

/** Where the wrong one of two columns would change a prediction, a label or the window. */
const DECISIVE: readonly InspectionField[] = ['id', 'violations', 'results', 'date']

function indexOfName(names: readonly string[], wanted: string): number {
  const exact = names.indexOf(wanted)
  if (exact >= 0) return exact
  return names.findIndex((name) => !name.startsWith(':') && nameKey(name) === nameKey(wanted))
}

/** `sample` holds some of the table's rows, to choose between columns whose names are equally good. */
export function bindColumns(
  names: readonly string[],
  sample: readonly (readonly string[])[],
  plan: ColumnPlan,
  file: string,
): Binding {
  const named = new Map(
    Object.entries(plan.columns).map(([name, header]) => [name, indexOfName(names, header)]),
  )
  const taken = new Set([...named].flatMap(([name, index]) => (isField(name) ? index : [])))

  function match(field: InspectionField): number {
    if (plan.derived.includes(field)) return -1
    const outright = named.get(field)
    if (outright !== undefined) return outright
    const usable = (cell = ''): boolean => (field === 'date' ? isoDate(cell) !== null : cell.trim() !== '')
    const [best, next] = names
      .flatMap((name, index) => {
        const spelling = spellingOf(name)
        if (spelling?.field !== field || taken.has(index)) return []
        return { index, rank: spelling.rank, empty: Number(!sample.some((cells) => usable(cells[index]))) }
      })
      // The id goes by its name alone: a column that starts blank must not give way to a row counter.
      .sort((a, b) => (field === 'id' ? 0 : a.empty - b.empty) || a.rank - b.rank)
    const tied = next && next.rank === best.rank && !best.empty && !next.empty && DECISIVE.includes(field)
    const value = (cell = ''): string | null => (field === 'date' ? isoDate(cell) : cell)
    if (tied && sample.some((cells) => value(cells[best.index]) !== value(cells[next.index]))) {
      const [one, other] = [names[best.index], names[next.index]]
      const advice = one === other ? 'Rename one, or name another' : 'Choose one'
      const both = `two columns for ${field}, "${one}" and "${other}", which differ`
      throw new StreamscoreError('bad-input', `${file} has ${both}. ${advice} with --column ${field}=HEADER.`)
    }
    return best?.index ?? -1
  }
  const fields = Object.fromEntries(FIELDS.map((field) => [field, match(field)])) as Binding['fields']

  const kept: Binding['kept'] = plan.keep
    .filter((name) => !isField(name))
    .map((name) => {
      const index = named.get(name) ?? indexOfName(names, name)
      const field = fieldOf(name)
      return [name, index < 0 && field && !named.has(name) ? fields[field] : index]
    })

  const used = new Set([...Object.values(fields), ...kept.map(([, index]) => index)])
  const seen = new Set(plan.keep)
  const others: Binding['others'] = []
  names.forEach((header, index) => {
    if (used.has(index) || header.startsWith(':')) return
    const name = header === '' || seen.has(header) ? `${header || 'column'} ${index + 1}` : header
    seen.add(name)
    others.push([name, index])
  })
  return { fields, kept, others }
}

/** Those of `wanted` that the binding has no column for. */
export function lacking({ fields, kept }: Binding, wanted: readonly string[]): string[] {
  return wanted.filter((name) => (isField(name) ? fields[name] : (new Map(kept).get(name) ?? -1)) < 0)
}

export function missingColumn(
  file: string,
  name: string,
  names: Iterable<string>,
  plan: ColumnPlan,
): StreamscoreError {
  let what = name === 'violations' ? 'violations column, so there is no text to read' : `${name} column`
  if (Object.hasOwn(plan.columns, name)) what = `column "${plan.columns[name]}" to read ${name} from`
  const present = [...names].filter(Boolean).map((header) => oneLine(header, 40))
  const message = `${file} has no ${what}. Name it with --column ${name}=HEADER.`
  return new StreamscoreError('bad-input', `${message} Its columns: ${oneLine(present.join(', '), 1000)}.`)
}
