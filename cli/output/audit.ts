// How an audit of files is told: as JSON, as CSV, and on a terminal.
import { csvLine } from '../../base/text/csv.ts'
import { table } from '../../base/text/table.ts'
import { count, counted } from '../../base/text/terminal.ts'
import type { Disagreement, FileAudit } from '../../processors/review/file-audit.ts'
import { percent } from './figures.ts'

export function disagreementJson(each: Disagreement, { classes }: FileAudit): object {
  const { report, prediction, probability, reasons } = each
  const { id, name, date, results } = report
  const { parts, remark } = reasons
  return { id, name, date, results, prediction, className: classes[prediction], probability, parts, remark }
}

export async function* auditCsv({ disagreements, classes }: FileAudit): AsyncIterable<string> {
  const header = ['id', 'name', 'date', 'results', 'predicted', 'probability', 'firstPart', 'remark', 'text']
  // Without a byte-order mark, Excel reads UTF-8 as the local code page.
  yield `\uFEFF${csvLine(header)}`
  for (const { report, prediction, probability, reasons } of disagreements) {
    const { id, name, date, results, violations } = report
    const why = [reasons.parts[0]?.text, reasons.remark]
    yield csvLine([id, name, date, results, classes[prediction], probability[prediction], ...why, violations])
  }
}

export function headline({ disagreements: { length }, labelled }: FileAudit): string {
  const all = labelled.reduce((sum, reports) => sum + reports, 0)
  const verb = length === 1 ? 'reads' : 'read'
  return `${count(length)} of ${counted(all, 'labelled report')} (${percent(length / all)}) ${verb} differently from the recorded result.`
}

/** A model that cannot beat the commonest class disagrees with reports for no good reason. */
export function weaknessOf({ disagreements, labelled }: FileAudit): string | undefined {
  const others = labelled.reduce((sum, reports) => sum + reports, 0) - Math.max(...labelled)
  if (disagreements.length < others) return undefined
  return 'The model does no better than always guessing the commonest class, so its disagreements say little.'
}

export function auditTable({ disagreements, classes }: FileAudit, top: number): string {
  const shown = disagreements.slice(0, top)
  const hasNames = shown.some(({ report }) => report.name)
  return table(
    ['id', ...(hasNames ? ['name'] : []), 'recorded', 'reads as', 'probability', 'most telling part'],
    shown.map(({ id, report, prediction, probability, reasons }) => [
      id,
      ...(hasNames ? [report.name ?? ''] : []),
      report.results ?? '',
      classes[prediction],
      percent(probability[prediction]),
      reasons.parts[0]?.text ?? '(no text)',
    ]),
  )
}
