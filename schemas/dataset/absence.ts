// What to tell the user when a record lacks what the model reads.
import { oneLine } from '../../base/text/terminal.ts'
import type { Inspection } from '../records.ts'
import type { Absence, Mapping } from './mapping.ts'

export function quoted(names: readonly string[]): string {
  return names.map((name) => `"${oneLine(name, 60)}"`).join(' or ')
}

export function fieldList({ names }: Pick<Absence, 'names'>): string {
  return oneLine(names.map((name) => oneLine(name, 40)).join(', '), 500) || '(none)'
}

/** Nothing, unless `report`, which `mapping` has just made, has no text or lacks a field that is read. */
export function whyNoText(report: Inspection, { absence, dataset }: Mapping): string[] {
  const has = `The fields given are: ${fieldList(absence)}.`
  if (absence.text)
    return [`There was no text to score: no field is called ${quoted(absence.columns)}. ${has}`]
  if (report.violations.trim() === '') {
    const sources = quoted(dataset.sourcesOf('violations'))
    return [`There was no text to score: it is read from ${sources}, which is empty.`]
  }
  return absence.columns.length > 0
    ? [`No field is called ${quoted(absence.columns)}, which the model reads. ${has}`]
    : []
}
