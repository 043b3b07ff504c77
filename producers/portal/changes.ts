import { createHash } from 'node:crypto'
import { bindColumns, lacking, missingColumn } from '../../schemas/dataset/binding.ts'
import { isTooLarge, recordOf, setDate } from '../../schemas/dataset/cells.ts'
import { isoDate } from '../../schemas/dataset/column-names.ts'
import type { ColumnPlan } from '../../schemas/dataset/column-plan.ts'
import type { Inspection, Outcome } from '../../schemas/records.ts'
import { isField } from '../../schemas/records.ts'
import { cellOf } from '../files/json/rows.ts'
import type { Page } from './client.ts'
import type { Digest } from './state.ts'

export interface Reading {
  plan: ColumnPlan
  /** Adds what the data set derives. */
  prepare(record: Inspection): Inspection
}

export interface Changes {
  inspections: Inspection[]
  outcomes: Outcome[]
  digests: Map<string, Digest>
  /** The ids of rows over the size limit. */
  tooLarge: string[]
}

/** Fewer rows than this may all lack a column by chance. */
const TELLING_ROWS = 100

function digestOf(values: readonly unknown[]): string {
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

/** What a page holds that has not been published. */
export function changesIn(
  page: Page,
  known: ReadonlyMap<string, Digest>,
  { plan, prepare }: Reading,
): Changes {
  const names = namesOf(page)
  const table = page.rows.map((row) => names.map((name) => cellOf(row[name])))
  const binding = bindColumns(names, table, plan, 'The portal')
  const changes: Changes = { inspections: [], outcomes: [], digests: new Map(), tooLarge: [] }
  for (const cells of table) {
    const read = recordOf(cells, binding)
    setDate(read, read.date && isoDate(read.date))
    // Only what bears on a prediction or the window counts. Publishers re-geocode and add columns wholesale.
    const kept = plan.keep.flatMap((name) => (isField(name) ? [] : read.extra[name]))
    const substance = [read.violations, read.date, read.inspectionType, read.facilityType, read.risk, ...kept]
    // Socrata's own :id will not do, since a full replace may change it.
    read.id ||= digestOf([read.name, read.address, ...substance])
    const record = prepare(read)
    const { id, results } = record
    const digest = { report: digestOf(substance), results: digestOf([results]) }
    const before = changes.digests.get(id) ?? known.get(id)
    if (before?.report === digest.report && before.results === digest.results) continue
    if (isTooLarge(record)) changes.tooLarge.push(id)
    else {
      if (before?.report !== digest.report) changes.inspections.push(record)
      // Even beside a new text: an earlier outcome would beat the result that the report carries.
      if (before && before.results !== digest.results) changes.outcomes.push({ id, results })
      changes.digests.set(id, digest)
    }
  }
  return changes
}
