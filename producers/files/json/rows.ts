import { counted } from '../../../base/text/terminal.ts'
import { CHICAGO_HEADER } from '../../../schemas/dataset/chicago.ts'
import { fieldOf } from '../../../schemas/dataset/column-names.ts'
import { cellOf, isObject, parseJson } from '../../../schemas/dataset/values.ts'
import { HEADER_ADVICE, headerAgain, isChicagoRow, knownNames } from '../header.ts'
import { badRow, type Hints, type TableItem } from '../row.ts'

const SYSTEM_COLUMNS = 'sid id position created_at created_meta updated_at updated_meta meta'
  .split(' ')
  .map((name) => `:${name}`)
const GEOJSON_KEYS = ['type', 'id', 'bbox', 'geometry', 'properties']
const ESRI_KEYS = ['attributes', 'geometry', 'centroid', 'symbol', 'popupInfo']
const MOST_KEY_SETS = 1000

/** Where the names of an array's cells are: in Socrata's `meta`, pandas' `columns` and CKAN's `fields`. */
export const NAMING_KEYS: readonly string[] = ['meta', 'columns', 'fields']

export function declaredNames(key: string, text: string): string[] | undefined {
  let columns: unknown
  try {
    columns = key === 'meta' ? JSON.parse(text)?.view?.columns : JSON.parse(text)
  } catch {
    return undefined
  }
  if (!Array.isArray(columns)) return undefined
  return columns.map((column) =>
    isObject(column)
      ? cellOf(column.fieldName ?? `${column.id === -1 ? ':' : ''}${column.name ?? column.id}`)
      : cellOf(column),
  )
}

/** A record's own values, out of what a map or a portal wraps around them. A feature's shape is left behind. */
function unwrapped(value: Record<string, unknown>): Record<string, unknown> {
  const { type, id, properties, attributes, fields, extra } = value
  const isFeature =
    type === 'Feature' ||
    ('geometry' in value && Object.keys(value).every((key) => GEOJSON_KEYS.includes(key)))
  if (isFeature && (isObject(properties) || properties === null)) {
    return id === undefined || Object.keys(properties ?? {}).some((key) => fieldOf(key) === 'id')
      ? (properties ?? {})
      : { id, ...properties }
  }
  if (isObject(attributes) && Object.keys(value).every((key) => ESRI_KEYS.includes(key))) return attributes
  // Opendatasoft.
  if (isObject(fields) && 'recordid' in value) return fields
  if (!isObject(extra)) return value
  // Our own records, as `tail` prints them, have their other columns under `extra`.
  const { extra: _, ...own } = value
  return { ...extra, ...own }
}

/** Turns the JSON text of each record, an object or an array of cells, into a row. */
export class JsonRows {
  /** The names of an array's cells. */
  names: readonly string[] | undefined
  readonly #hints: Hints
  readonly #keySets = new Map<string, readonly string[]>()

  constructor(hints: Hints) {
    this.#hints = hints
    this.names = hints.header
  }

  /** `added` are cells that the file keeps outside the record. */
  entry(text: string, line: number, added?: Record<string, string>): TableItem {
    try {
      const value = parseJson(text)
      if (isObject(value)) return this.#object(added ? { ...added, ...value } : unwrapped(value), text, line)
      if (Array.isArray(value)) return this.#array(value.map(cellOf), text, line)
      return badRow(line, 'not a record', 'expected a JSON object', text)
    } catch (error) {
      if (error instanceof SyntaxError) return badRow(line, 'not valid JSON', error.message, text)
      if (error instanceof RangeError) return badRow(line, 'too large', 'it is nested too deep', text)
      throw error
    }
  }

  #object(flat: Record<string, unknown>, text: string, line: number): TableItem {
    const keys = Object.keys(flat)
    if (keys.length === 0) return badRow(line, 'not a record', 'the object is empty', text)
    const signature = keys.join('\0')
    const names = this.#keySets.get(signature) ?? keys
    if (names === keys && signature.length < 10_000) {
      if (this.#keySets.size === MOST_KEY_SETS) this.#keySets.clear()
      this.#keySets.set(signature, keys)
    }
    return { kind: 'row', line, names, cells: Object.values(flat).map(cellOf), text }
  }

  #array(cells: string[], text: string, line: number): TableItem {
    if (!this.names) {
      const socrata = [...SYSTEM_COLUMNS, ...CHICAGO_HEADER]
      const computed = cells.slice(socrata.length).map((_, i) => `:@computed_${i}`)
      if (isChicagoRow(cells)) this.names = CHICAGO_HEADER
      else if (isChicagoRow(cells.slice(SYSTEM_COLUMNS.length, socrata.length))) {
        this.names = [...socrata, ...computed]
      } else if (knownNames(cells, this.#hints.expected) >= 2) {
        this.names = cells
        return { kind: 'header', names: cells }
      } else if (cells.length === socrata.length) this.names = socrata
      else
        return badRow(
          line,
          'not a record',
          `an array, with no column names before it: ${HEADER_ADVICE}`,
          text,
        )
    }
    if (this.#hints.header && headerAgain(this.names, cells)) return { kind: 'header', names: this.names }
    if (cells.length === this.names.length) return { kind: 'row', line, names: this.names, cells, text }
    const detail = `${counted(cells.length, 'cell')} for ${counted(this.names.length, 'column')}`
    return badRow(line, 'wrong number of cells', detail, text)
  }
}
