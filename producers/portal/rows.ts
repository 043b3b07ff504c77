import { createHash } from 'node:crypto'
import { bindColumns, lacking, missingColumn } from '../../schemas/dataset/binding.ts'
import { recordOf, setDate } from '../../schemas/dataset/cells.ts'
import { isoDate, nameKey } from '../../schemas/dataset/column-names.ts'
import type { ColumnPlan } from '../../schemas/dataset/column-plan.ts'
import { cellOf } from '../../schemas/dataset/values.ts'
import { type Inspection, isField } from '../../schemas/records.ts'
import type { Page } from './client.ts'
import { conditionOf, type RowKey } from './query.ts'

export interface Reading {
  plan: ColumnPlan
  /** Adds what the data set derives. */
  prepare(record: Inspection): Inspection
}

export interface PortalRow {
  key: RowKey
  record: Inspection
  /** Digests of what bears on a prediction or the window, and of the result. */
  report: string
  results: string
  /** What finds every row with its id, in SoQL. None if the id is one that we have made. */
  condition: string | undefined
}

/** Fewer rows than this may all lack a column by chance. */
const TELLING_ROWS = 100

export function digestOf(values: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest('hex').slice(0, 16)
}

function namesOf({ rows, columns = [] }: Page): string[] {
  return [...new Set([...columns, ...rows.flatMap(Object.keys)])]
}

/** Fails if the first page shows that the data set lacks a column that is needed. */
export function checkColumns(page: Page, pageSize: number, plan: ColumnPlan, url: string): void {
  const isWhole = page.rows.length < pageSize
  if (!page.columns && !isWhole && page.rows.length < TELLING_ROWS) return
  const names = namesOf(page).filter((name) => !name.startsWith(':'))
  const [missing] = lacking(bindColumns(names, [], plan, url), plan.required)
  if (missing) throw missingColumn(url, missing, names, plan)
}

export function rowsOf(page: Page, { plan, prepare }: Reading): PortalRow[] {
  const shown = namesOf(page)
  // A column that is empty in all of a page may be left out of it, and is a part of the id all the same.
  const names = [
    ...shown,
    ...(plan.idParts ?? []).filter((part) => !shown.some((name) => nameKey(name) === nameKey(part))),
  ]
  const table = page.rows.map((row) => names.map((name) => cellOf(row[name])))
  const binding = bindColumns(names, table, plan, 'The portal')
  const idColumns = binding.idParts.length > 0 ? binding.idParts : [binding.fields.id]
  return table.map((cells, i) => {
    const read = recordOf(cells, binding)
    setDate(read, read.date && isoDate(read.date))
    // Publishers re-geocode and add columns wholesale, which changes no prediction.
    const kept = plan.keep.flatMap((name) => (isField(name) ? [] : (read.extra[name] ?? '')))
    const substance = [read.violations, read.date, read.inspectionType, read.facilityType, read.risk, ...kept]
    const condition =
      read.id && idColumns.every((at) => at < names.length)
        ? conditionOf(idColumns.map((at) => [names[at], cells[at] || undefined]))
        : undefined
    // Socrata's own :id will not do, since a full replace may change it.
    read.id ||= digestOf([read.name, read.address, ...substance])
    const record = prepare(read)
    return {
      key: page.keys[i],
      record,
      report: digestOf(substance),
      results: digestOf([record.results]),
      condition,
    }
  })
}
