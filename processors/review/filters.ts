import { StreamscoreError } from '../../base/errors.ts'
import { listOf } from '../../base/text/list.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { fieldOf, nameKey } from '../../schemas/dataset/column-names.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import { labelKey } from '../../schemas/dataset/labels.ts'
import type { Finding } from './finding.ts'
import { type Item, STATUSES, type Status } from './item.ts'

type Columns = Pick<Finding, 'name' | 'date' | 'fields'>

export interface Dates {
  /** YYYY-MM-DD. Both ends are included, and a report with no date is outside any range. */
  from?: string | undefined
  to?: string | undefined
}

export interface Filters extends Dates {
  search?: string | undefined
  prediction?: number | undefined
  disputed?: number | undefined
  /** As `columnNamed` gave it. */
  field?: string | undefined
  value?: string | undefined
  reviewer?: string | undefined
}

/** The columns that a report has even before an audit has read its fields. */
export const KNOWN_AT_ONCE: readonly string[] = ['month', 'date', 'name']

/** The column that a user means, by our name for it or the file's. */
export function columnNamed(name: string, fields: ReadonlySet<string>, dataset: Dataset | undefined): string {
  const columns = [...KNOWN_AT_ONCE, ...fields]
  const ours = dataset?.fieldOf(name) ?? fieldOf(name)
  const found =
    columns.find((column) => column === name) ??
    columns.find((column) => nameKey(column) === nameKey(name)) ??
    columns.find((column) => column === ours)
  if (found !== undefined) return found
  const advice = fields.size === 0 ? ' Others are known once the trainer has made an audit.' : ''
  throw new StreamscoreError(
    'bad-input',
    `No report has the field "${oneLine(name, 60)}". There are ${listOf(columns)}.${advice}`,
  )
}

export function valueIn({ name, date, fields }: Columns, column: string): string {
  if (column === 'month') return date?.slice(0, 7) ?? ''
  if (column === 'date') return date ?? ''
  if (column === 'name') return name ?? ''
  return Object.hasOwn(fields, column) ? fields[column] : ''
}

export function isWithin({ date }: Columns, { from, to }: Dates): boolean {
  if (date === null) return from === undefined && to === undefined
  return date >= (from ?? date) && date <= (to ?? date)
}

export function matcher(filters: Filters): (item: Item) => boolean {
  const { prediction, disputed, field } = filters
  const [value, reviewer] = [filters.value, filters.reviewer].map((text) => text && labelKey(text))
  const sought = filters.search?.trim().toLowerCase()
  const holds = (text: string | null): boolean => !sought || (text ?? '').toLowerCase().includes(sought)
  return (item) =>
    (prediction === undefined || item.finding.prediction === prediction) &&
    (disputed === undefined || item.disputed === disputed) &&
    isWithin(item.finding, filters) &&
    (!reviewer || labelKey(item.decisions.at(-1)?.reviewer ?? '') === reviewer) &&
    (field === undefined || value === undefined || labelKey(valueIn(item.finding, field)) === value) &&
    (holds(item.id) || holds(item.finding.name))
}

export function countByStatus(items: readonly Item[]): Record<Status, number> {
  const counts = Object.fromEntries(STATUSES.map((status) => [status, 0])) as Record<Status, number>
  for (const { status } of items) counts[status]++
  return counts
}
