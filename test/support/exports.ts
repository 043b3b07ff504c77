import { stringify } from 'csv-stringify/sync'
import { reports } from './reports.ts'
import { scratchFile } from './scratch.ts'

export const other = (results) => (results === 'Fail' ? 'Pass' : 'Fail')

/** Synthetic reports as a department would export them. A fifth of the third inspector's have the wrong result. */
export function exportRows(from, to) {
  return reports(from, to).map(({ id, name, date, results, violations, inspectionType }, i) => {
    const isWrong = (from + i) % 15 === 2 && violations !== ''
    return {
      'Inspection ID': id,
      'DBA Name': name,
      'Inspection Date': date,
      'Inspection Type': inspectionType,
      Inspector: `Inspector ${'ABC'[(from + i) % 3]}`,
      Results: isWrong ? other(results) : results,
      Violations: violations,
    }
  })
}

export function exportFile(rows) {
  return scratchFile('export.csv', stringify(rows, { header: true }))
}

export function withResult(rows, id, results) {
  return rows.map((row) => (row['Inspection ID'] === id ? { ...row, Results: results } : row))
}
