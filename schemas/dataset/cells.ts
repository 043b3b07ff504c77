import { type Inspection, MAX_RECORD_BYTES, OPTIONAL_FIELDS } from '../records.ts'
import type { Binding } from './binding.ts'
import { canonicalResult } from './chicago.ts'
import { normalizeId } from './column-names.ts'
import { Dataset } from './dataset.ts'
import { cellOf, joinedParts, valueAt } from './values.ts'

/** How R, pandas, databases and spreadsheets write an empty cell. */
const NO_TEXT = /^(NA|NaN|NULL|\\N|#N\/A|<NA>)$/
/** A short field may also have what a person types for one. In a report, that is text like any other. */
const NO_VALUE = /^(na|n\/a|nan|null|\\N|#N\/A|<NA>|#(VALUE|REF|DIV\/0|NUM)!|#NAME\?)?$/i

function asWritten(cell = ''): string {
  return cell.length <= 4 && NO_TEXT.test(cell) ? '' : cell
}

function tidy(cell = ''): string | null {
  if (cell === '') return null
  const plain = /[^ -~]/.test(cell)
    ? cell
        .normalize()
        .replace(/[\u00a0\u202f]/g, ' ')
        .replaceAll('\0', '')
    : cell
  const text = plain.trim()
  return text.length <= 7 && NO_VALUE.test(text) ? null : text
}

/** A value that a model may learn from as a whole, so a word processor's apostrophes and dashes must not split it. */
function category(cell = ''): string | null {
  return (
    tidy(cell)
      ?.replace(/[‘’]/g, "'")
      .replace(/[‐-—−]/g, '-') ?? null
  )
}

/** An identifier that a spreadsheet took for a quantity: `2363149.0`, `2,363,149`. */
function identifier(cell = ''): string | null {
  if (/^\d+$/.test(cell)) return cell
  const text = tidy(cell)
  if (text === null) return null
  const grouped = /^[1-9]\d{0,2}(([, ]\d{3})+|(\.\d{3}){2,})$/.test(text)
  return grouped ? text.replace(/\D/g, '') : normalizeId(text)
}

/** The row's cells, and after them those of the values that the binding wants from within them. */
function withNested(cells: readonly string[], { width, nested }: Binding): readonly string[] {
  if (nested.length === 0) return cells
  const own = Array.from({ length: width }, (_, index) => cells[index] ?? '')
  return [...own, ...nested.map(([index, path]) => cellOf(valueAt(own[index], path)))]
}

/** A row as a report. Its date is still as written, and its id is "" if it has none. */
export function recordOf(cells: readonly string[], binding: Binding): Inspection {
  return recordOfAll(withNested(cells, binding), binding)
}

/** The same, where `cells` already ends with the nested ones. */
export function recordOfAll(cells: readonly string[], binding: Binding): Inspection {
  const { fields, kept, others, idParts, plan } = binding
  const { dataset = Dataset.chicago } = plan
  const cell = (index: number): string | undefined => (index < 0 ? undefined : cells[index])
  // A class that is called NA beats the marker for an empty cell.
  const isClass = (text = ''): boolean => text.length <= 7 && dataset.labelOf(text) !== null
  const extra: Record<string, string> = {}
  for (const [name, index] of kept) {
    const text = cell(index) ?? ''
    if (plan.text?.includes(name)) extra[name] = joinedParts(asWritten(text), dataset.parts)
    else if (!plan.label?.includes(name)) extra[name] = asWritten(text)
    else if (index >= 0) extra[name] = isClass(text) ? text : asWritten(text)
  }
  for (const [name, index] of others) {
    const text = asWritten(cells[index])
    if (text !== '') extra[name] = text
  }
  const results =
    tidy(cell(fields.results)) ?? (isClass(cell(fields.results)) ? cells[fields.results].trim() : null)
  const parts = idParts.length > 0 ? idParts.map((index) => identifier(cells[index]) ?? '') : undefined
  return {
    id: parts ? (parts.some(Boolean) ? parts.join('|') : '') : (identifier(cell(fields.id)) ?? ''),
    violations: joinedParts(asWritten(cell(fields.violations)), dataset.parts),
    name: tidy(cell(fields.name)),
    results: results && canonicalResult(results),
    date: tidy(cell(fields.date)),
    inspectionType: category(cell(fields.inspectionType)),
    facilityType: category(cell(fields.facilityType)),
    risk: category(cell(fields.risk)),
    akaName: tidy(cell(fields.akaName)),
    license: identifier(cell(fields.license)),
    address: tidy(cell(fields.address)),
    city: tidy(cell(fields.city)),
    state: tidy(cell(fields.state)),
    zip: identifier(cell(fields.zip)),
    latitude: tidy(cell(fields.latitude)),
    longitude: tidy(cell(fields.longitude)),
    location: tidy(cell(fields.location)),
    extra,
  }
}

/** Sets the date that was read. If none could be, the report keeps what was written among its other columns. */
export function setDate(record: Inspection, date: string | null): void {
  if (date === null && record.date !== null) record.extra.dateAsWritten = record.date
  record.date = date
}

/** Judged by the record's JSON, the larger of our two encodings, so that every command accepts the same rows. */
export function isTooLarge(record: Inspection): boolean {
  let characters = record.id.length + record.violations.length
  for (const field of OPTIONAL_FIELDS) characters += record[field]?.length ?? 0
  for (const name in record.extra) characters += name.length + record.extra[name].length + 1
  // A character takes six bytes at most, so nearly every record is cleared without being encoded.
  return (
    characters * 6 + 1000 > MAX_RECORD_BYTES && Buffer.byteLength(JSON.stringify(record)) > MAX_RECORD_BYTES
  )
}
