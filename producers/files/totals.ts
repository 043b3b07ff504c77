import type { Inspection } from '../../schemas/records.ts'
import type { Row } from './row.ts'

/** A footer of sums, or a line of units under the header. */
export function isTotalsRow(record: Inspection, { cells }: Row): boolean {
  if (record.results !== null && record.results !== '-') return false
  if (/\p{L}/u.test(record.violations)) return false
  const first = cells.find((cell) => cell.trim() !== '') ?? ''
  return /^\s*((grand |sub)?totals?|sum):?\s*$/i.test(first) || cells.every((cell) => /^[\s-]*$/.test(cell))
}
