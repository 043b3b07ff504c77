// An item of the review list as the API gives it, and as a line of CSV.
import { setImmediate } from 'node:timers/promises'
import { csvLine } from '../../base/text/csv.ts'
import { historyOf, type Item } from '../../processors/review/item.ts'
import type { View } from '../view/view.ts'
import type { ReviewItem } from './review-responses.ts'

type Cell = string | number | null | undefined

const LINES_A_TURN = 500
const COLUMNS = [
  ...['id', 'name', 'date', 'recorded', 'results', 'predicted', 'probability', 'modelVersion', 'status'],
  ...['decision', 'reviewer', 'decidedAt', 'note', 'history', 'firstPart'],
]

export function listedItem(item: Item, view: View): ReviewItem {
  const { id, finding, probability, disputed, recorded, results, status, decisions } = item
  const { name, date, prediction, partition, offset, producedAt } = finding
  const { modelVersion, scoredAt, unseenShare, by, firstPart } = finding.judged
  const scored = { prediction, probability, modelVersion, inSample: false, unseenShare }
  const last = decisions.at(-1)
  return {
    ...view.listed({ id, name, date, results, ...scored, partition, offset, scoredAt, producedAt }),
    recorded,
    disputed,
    status,
    revision: decisions.length,
    reviewer: last?.reviewer ?? null,
    note: last?.note ?? null,
    decidedAt: last?.at ?? null,
    foundBy: by,
    firstPart,
  }
}

export async function csvOf<Row>(
  header: string[],
  rows: readonly Row[],
  cells: (row: Row) => Cell[],
): Promise<string> {
  // Without a byte-order mark, Excel reads UTF-8 as the local code page.
  const lines = [`\uFEFF${csvLine(header)}`]
  for (const row of rows) if (lines.push(csvLine(cells(row))) % LINES_A_TURN === 0) await setImmediate()
  return lines.join('')
}

function historyCell(item: Item): string {
  const lines = historyOf(item).map(({ at, decision, reviewer, results, note }) => {
    const what = reviewer === null ? `the source gave ${results ?? 'no result'}` : `${reviewer}: ${decision}`
    const to = decision === 'correct' ? ` to ${results}` : ''
    return `${new Date(at).toISOString()} ${what}${to}${note && `. ${note}`}`
  })
  return lines.join('\n')
}

/** The reports' own fields come last. One that has the name of a column of ours is told apart. */
export function itemsCsv(items: readonly Item[], view: View): Promise<string> {
  const fields = [...new Set(items.flatMap(({ finding }) => Object.keys(finding.fields)))].sort()
  const header = [...COLUMNS, ...fields.map((name) => (COLUMNS.includes(name) ? `report.${name}` : name))]
  return csvOf(header, items, (item) => {
    const { id, finding, recorded, results, probability, status, decisions } = item
    const { name, date, prediction, judged } = finding
    const last = decisions.at(-1)
    return [
      ...[id, name, date, recorded, results, view.classes[prediction], probability[prediction]],
      ...[
        judged.modelVersion,
        status,
        last?.decision,
        last?.reviewer,
        last && new Date(last.at).toISOString(),
      ],
      ...[last?.note, historyCell(item), judged.firstPart],
      ...fields.map((field) => (Object.hasOwn(finding.fields, field) ? finding.fields[field] : null)),
    ]
  })
}
