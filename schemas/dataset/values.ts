// Values as JSON and Avro hold them, turned into the text of a cell. Files, topics and requests all come through here.

/** Values by name, as an object of JSON or a record of Avro has them. */
export type Fields = Record<string, unknown>

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !Buffer.isBuffer(value)
}

const LONG_NUMBER = /[:,[]\s*-?\d{16}|^\s*-?\d{16}/
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g

function standardToken(token: string): string {
  if (token === 'NaN' || token.endsWith('Infinity')) return 'null'
  return /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token
}

/**
 * JSON.parse, except that a whole number too long for a double, such as an id, keeps its digits as text, and that
 * Python's NaN and Infinity are null.
 */
export function parseJson(text: string): unknown {
  if (!LONG_NUMBER.test(text)) {
    try {
      return JSON.parse(text)
    } catch (error) {
      if (!/NaN|Infinity/.test(text)) throw error
    }
  }
  return JSON.parse(text.replace(TOKEN, standardToken))
}

/** The one key of MongoDB's typed values, and of a union in Avro's JSON. */
const TYPE_NAMES = new Set([
  ...['$oid', '$uuid', '$date', '$numberInt', '$numberLong', '$numberDouble', '$numberDecimal', '$symbol'],
  ...['string', 'int', 'long', 'float', 'double', 'boolean', 'bytes', 'array', 'map'],
])

function onlyKeyOf(value: Fields): string | undefined {
  const keys = Object.keys(value)
  return keys.length === 1 ? keys[0] : undefined
}

/** The value itself, without an object around it that only names its type. */
export function untyped(value: unknown): unknown {
  const type = isObject(value) ? onlyKeyOf(value) : undefined
  if (type === undefined || !TYPE_NAMES.has(type)) return value
  const inner = untyped((value as Fields)[type])
  if (type.startsWith('$number') && /^(NaN|-?Infinity)$/.test(String(inner))) return null
  return type === '$date' && /^-?\d+$/.test(String(inner)) ? new Date(Number(inner)).toJSON() : inner
}

function jsonValue(this: Fields, key: string, value: unknown): unknown {
  return Buffer.isBuffer(this[key]) || typeof value === 'bigint' ? cellOf(this[key]) : value
}

/** Nested values become JSON, and bytes that are not text become base64. */
export function cellOf(given: unknown): string {
  if (typeof given === 'string') return given
  const value = untyped(given)
  if (value === null || value === undefined) return ''
  if (typeof value !== 'object')
    return typeof value === 'number' && !Number.isFinite(value) ? '' : String(value)
  if (value instanceof Date) return value.toJSON() ?? ''
  return Buffer.isBuffer(value) ? value.toString('base64') : JSON.stringify(value, jsonValue)
}

/** What a cell holds, if that is the JSON of an object or a list. */
export function nestedIn(cell: string): unknown {
  if (!/^\s*[[{]/.test(cell)) return undefined
  try {
    return parseJson(cell)
  } catch {
    return undefined
  }
}

/**
 * What lies at `path` within `given`, or undefined. A name may itself have dots, and a list gives what each of its
 * items has.
 */
export function valueAt(given: unknown, path: string): unknown {
  const value = typeof given === 'string' ? nestedIn(given) : untyped(given)
  if (value === null) return null
  if (Array.isArray(value) && !/^\d+(\.|$)/.test(path)) {
    const found = value.flatMap((item) => untyped(valueAt(item, path)) ?? [])
    return found.length > 0 || value.length === 0 ? found : undefined
  }
  if (typeof value !== 'object') return undefined
  const fields = value as Fields
  if (Object.hasOwn(fields, path)) return fields[path]
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    if (Object.hasOwn(fields, path.slice(0, dot)))
      return valueAt(fields[path.slice(0, dot)], path.slice(dot + 1))
  }
  // In Avro's JSON, a union names a record by its full name.
  const type = onlyKeyOf(fields)
  return type?.includes('.') && isObject(fields[type]) ? valueAt(fields[type], path) : undefined
}

/** A list of texts as one text, with its items as the parts. Any other cell is left as it is. */
export function joinedParts(cell: string, separator: string): string {
  if (cell[0] !== '[' || !/^\[\s*("|\]$|null|\{\s*"string")/.test(cell)) return cell
  const items = nestedIn(cell)
  if (!Array.isArray(items)) return cell
  const parts = items.map(untyped).filter((item) => item !== null && item !== '')
  return parts.every((part) => typeof part === 'string') ? parts.join(separator) : cell
}

export function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return false
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner))
}
