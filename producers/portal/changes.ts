import { isTooLarge } from '../../schemas/dataset/cells.ts'
import type { Inspection, Outcome } from '../../schemas/records.ts'
import { JoinedReport, type Joining } from '../files/join/joined-report.ts'
import { digestOf, type PortalRow } from './rows.ts'
import type { Digest } from './state.ts'

type Known = ReadonlyMap<string, Digest>
/** All the rows that the portal now has for some ids, in the order of `:id`. */
export type RowsById = ReadonlyMap<string, readonly PortalRow[]>

/** What a page holds that has not been published. */
export class Changes {
  readonly inspections: Inspection[] = []
  readonly outcomes: Outcome[] = []
  readonly digests = new Map<string, Digest>()
  /** The ids of reports over the size limit. */
  readonly tooLarge: string[] = []
  /** The ids that rows with different texts share, though they are not joined. */
  readonly repeated: string[] = []
  readonly disagreements: string[] = []

  add(record: Inspection, digest: Digest, before: Digest | undefined, isNewText: boolean): void {
    const { id, results } = record
    if (isTooLarge(record)) return void this.tooLarge.push(id)
    if (isNewText) this.inspections.push(record)
    // Even beside a new text: an earlier outcome would beat the result that the report carries.
    if (before && before.results !== digest.results) this.outcomes.push({ id, results })
    this.digests.set(id, digest)
  }
}

/** How rows become reports. A page may hold only some of an id's rows, so the others are looked up first. */
export interface Comparison {
  /** Whether the row cannot be judged without the others that have its id. */
  needsOthers(row: PortalRow, known: Known): boolean
  changesIn(rows: readonly PortalRow[], current: RowsById, known: Known): Changes
}

const contentOf = ({ report, results }: Pick<Digest, 'report' | 'results'>): string => `${report}/${results}`
const textOf = (content: string): string => content.slice(0, content.indexOf('/'))

function contentsOf(digest: Digest | undefined): string[] {
  return digest?.rows ?? (digest ? [contentOf(digest)] : [])
}

/**
 * Of the contents that were published under a row's id, those to go on remembering beside its own. One that the
 * portal no longer has is forgotten, so that a row which is edited and then changed back is published again.
 */
function remembered(
  row: PortalRow,
  before: Digest | undefined,
  current: readonly PortalRow[] | undefined,
): string[] {
  const contents = contentsOf(before)
  if (row.condition === undefined) return row.key.updatedAt > (before?.updatedAt ?? '') ? [] : contents
  if (!current) return contents
  const [texts, exact] = [new Set(current.map(({ report }) => report)), new Set(current.map(contentOf))]
  // Another row whose result alone has changed is still to come, and its text must not seem new then.
  return contents.filter((content) =>
    textOf(content) === row.report ? exact.has(content) : texts.has(textOf(content)),
  )
}

/** Each row is a report. Rows that share an id are each published once. */
export const ROW_BY_ROW: Comparison = {
  needsOthers(row, known) {
    const before = known.get(row.record.id)
    return before !== undefined && !contentsOf(before).includes(contentOf(row))
  },
  changesIn(rows, current, known) {
    const changes = new Changes()
    for (const row of rows) {
      const { record, report, results, condition, key } = row
      const before = changes.digests.get(record.id) ?? known.get(record.id)
      if (contentsOf(before).includes(contentOf(row))) continue
      const others = remembered(row, before, current.get(record.id))
      const digest: Digest = { report, results }
      if (others.length > 0) digest.rows = [...others, contentOf(row)]
      if (condition === undefined) digest.updatedAt = [key.updatedAt, before?.updatedAt ?? ''].sort()[1]
      if (others.some((content) => textOf(content) !== report)) changes.repeated.push(record.id)
      changes.add(record, digest, before, !contentsOf(before).some((content) => textOf(content) === report))
    }
    return changes
  },
}

/** The rows that share an id are one report, which is published whole whenever one of them is new or has changed. */
export function joinedBy(joining: Joining): Comparison {
  const markOf = (row: PortalRow): string => digestOf([row.key.id, contentOf(row)])
  return {
    needsOthers: (row, known) => !known.get(row.record.id)?.joined?.includes(markOf(row)),
    changesIn(rows, current, known) {
      const changes = ROW_BY_ROW.changesIn(
        rows.filter(({ condition }) => condition === undefined),
        current,
        known,
      )
      for (const [id, parts] of current) {
        const joined = new JoinedReport(parts[0].record, joining)
        for (const { record } of parts) joined.add(record)
        const { report: record, disagreement } = joined
        // A full replace may give the same rows in another order, and that changes nothing.
        const report =
          parts.length === 1 ? parts[0].report : digestOf(parts.map((part) => part.report).sort())
        const digest = { report, results: digestOf([record.results]), joined: parts.map(markOf) }
        const before = known.get(id)
        if (disagreement && contentOf(digest) !== (before && contentOf(before)))
          changes.disagreements.push(disagreement)
        changes.add(record, digest, before, before?.report !== report)
      }
      return changes
    },
  }
}
