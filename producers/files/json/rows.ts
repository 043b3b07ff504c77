import { StreamscoreError } from '../../../base/errors.ts'
import { counted } from '../../../base/text/terminal.ts'
import { CHICAGO_HEADER } from '../../../schemas/dataset/chicago.ts'
import { isChicagoRow, knownNames } from '../header.ts'
import { badRow, type Hints, type TableItem } from '../row.ts'

const SYSTEM_COLUMNS = 'sid id position created_at created_meta updated_at updated_meta meta'
  .split(' ')
  .map((name) => `:${name}`)
const MOST_KEY_SETS = 1000

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function cellOf(value: unknown): string {
  if (typeof value === 'string') return value
  return value === null || value === undefined ? '' : JSON.stringify(value)
}

/** JSON.parse, except that a whole number too long for a double, such as an id, keeps its digits as text. */
function parseExactly(text: string): unknown {
  const value: unknown = JSON.parse(text)
  const rounded = (inner: unknown): boolean => Number.isInteger(inner) && !Number.isSafeInteger(inner)
  if (typeof value !== 'object' || value === null || !Object.values(value).some(rounded)) return value
  const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
  return JSON.parse(
    text.replace(stringOrNumber, (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token)),
  )
}

/** The names in Socrata's `meta`, or in a plain `columns` list as pandas writes. */
export function declaredNames(key: string, text: string): string[] | undefined {
  if (key !== 'meta' && key !== 'columns') return undefined
  let columns: unknown
  try {
    columns = key === 'meta' ? JSON.parse(text)?.view?.columns : JSON.parse(text)
  } catch {
    return undefined
  }
  if (!Array.isArray(columns)) return undefined
  return columns.map((column) =>
    isObject(column)
      ? cellOf(column.fieldName ?? `${column.id === -1 ? ':' : ''}${column.name}`)
      : cellOf(column),
  )
}

/** Turns the JSON text of each record, an object or an array of cells, into a row. */
export class JsonRows {
  /** The names of an array's cells. */
  names: readonly string[] | undefined
  readonly #hints: Hints
  readonly #keySets = new Map<string, readonly string[]>()

  constructor(hints: Hints) {
    this.#hints = hints
  }

  entry(text: string, line: number): TableItem {
    try {
      const value = parseExactly(text)
      if (isObject(value)) return this.#object(value, text, line)
      if (Array.isArray(value)) return this.#array(value.map(cellOf), text, line)
      return badRow(line, 'not a record', 'expected a JSON object', text)
    } catch (error) {
      if (error instanceof SyntaxError) return badRow(line, 'not valid JSON', error.message, text)
      if (error instanceof RangeError) return badRow(line, 'too large', 'it is nested too deep', text)
      throw error
    }
  }

  #object(value: Record<string, unknown>, text: string, line: number): TableItem {
    // Our own records, as `tail` prints them, have their other columns under `extra`.
    let flat = value
    if (isObject(value.extra)) {
      const { extra, ...fields } = value
      flat = { ...extra, ...fields }
    }
    const keys = Object.keys(flat)
    if (keys.length === 0) return badRow(line, 'not a record', 'the object is empty', text)
    if (keys.every((key) => typeof flat[key] === 'object' && flat[key] !== null)) {
      const advice =
        "a table stored by column, or under a key that we do not know. From pandas, use orient='records'"
      return badRow(line, 'not a record', advice, text)
    }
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
      else return badRow(line, 'not a record', 'an array, with no column names before it', text)
    }
    if (cells.length === this.names.length) return { kind: 'row', line, names: this.names, cells, text }
    const detail = `${counted(cells.length, 'cell')} for ${counted(this.names.length, 'column')}`
    return badRow(line, 'wrong number of cells', detail, text)
  }
}

export function brokenJson({ file }: Hints, line: number, cause: string): StreamscoreError {
  return new StreamscoreError('bad-input', `${file}, line ${line}: the JSON ${cause}.`)
}
