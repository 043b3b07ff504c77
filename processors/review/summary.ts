// Rates of disagreement, for a manager. Each counts a report among the disagreements only if it counts it at all.
import { wilsonInterval } from '../../ml/quality/interval.ts'
import { labelKey } from '../../schemas/dataset/labels.ts'
import type { List } from './desk.ts'
import { countByStatus, type Dates, isWithin, KNOWN_AT_ONCE, valueIn } from './filters.ts'
import type { Finding } from './finding.ts'
import { findingOf, type Item, type Status } from './item.ts'
import { mergedResults, standingOf } from './source-results.ts'

export interface Rates extends Record<Status, number> {
  labelled: number
  disagreements: number
  /** How many disagreements are no longer open. */
  decisions: number
  /** Disagreements over labelled reports. */
  rate: number | null
  interval: [number, number]
  /** Corrected over confirmed and corrected: how often a reviewer sided against the record. */
  correctedShare: number | null
  correctedInterval: [number, number]
}

export interface Summary {
  by: string
  /** Months and dates in order, and any other values with the most disagreements first. */
  groups: (Rates & { value: string })[]
  total: Rates
  /** Items whose reports are not among the labelled ones: the audit has yet to reach them, or they have left its window. */
  leftOut: number
}

function ratesOf(labelled: number, items: readonly Item[]): Rates {
  const counts = countByStatus(items)
  const settled = counts.confirmed + counts.corrected
  return {
    labelled,
    disagreements: items.length,
    decisions: items.length - counts.open,
    ...counts,
    rate: labelled > 0 ? items.length / labelled : null,
    interval: wilsonInterval(items.length, labelled),
    correctedShare: settled > 0 ? counts.corrected / settled : null,
    correctedInterval: wilsonInterval(counts.corrected, settled),
  }
}

/** Every labelled report that has been judged out of sample, and whose value of the column is known. */
function* judgedReports(
  { live, labelOf }: List,
  audited: ReadonlyMap<string, Finding>,
  column: string,
): Generator<Finding> {
  yield* audited.values()
  if (!KNOWN_AT_ONCE.includes(column)) return
  for (const [id, { first, results }] of live) {
    if (!first || first.inSample || audited.has(id)) continue
    if (labelOf(standingOf(mergedResults([], results), labelOf).results) !== null) yield findingOf(first)
  }
}

/** Values that differ only in case or padding are one group. */
export function summarize(
  list: List,
  audited: ReadonlyMap<string, Finding>,
  by: string,
  dates: Dates,
): Summary {
  const items = new Map(list.items.map((item) => [item.id, item]))
  const found = new Map<string, { value: string; labelled: number; items: Item[] }>()
  for (const report of judgedReports(list, audited, by)) {
    const item = items.get(report.id)
    items.delete(report.id)
    if (!isWithin(report, dates)) continue
    const value = valueIn(report, by).trim()
    const key = labelKey(value)
    const group = found.get(key) ?? { value, labelled: 0, items: [] }
    found.set(key, group)
    if (value > group.value) group.value = value
    group.labelled++
    if (item) group.items.push(item)
  }
  const all = [...found.values()]
  const inTime = by === 'month' || by === 'date'
  all.sort((a, b) => (inTime ? 0 : b.items.length - a.items.length) || (a.value < b.value ? -1 : 1))
  return {
    by,
    groups: all.map((group) => ({ value: group.value, ...ratesOf(group.labelled, group.items) })),
    total: ratesOf(
      all.reduce((sum, { labelled }) => sum + labelled, 0),
      all.flatMap((group) => group.items),
    ),
    leftOut: [...items.values()].filter(({ finding }) => isWithin(finding, dates)).length,
  }
}
