// The wrappers that Kafka Connect, Debezium and CloudEvents put around a record.
import { type Fields, isObject } from '../dataset/values.ts'
import { Deletion, Unreadable } from '../unreadable.ts'
import { parseJsonFields } from './json.ts'
import { conversionOf, textOrBytes } from './logical-types.ts'

/** A CloudEvent may hold a change event, which may hold Connect's wrapper. */
const MOST_WRAPPERS = 4

export interface Unwrapped {
  fields: Fields
  /** The event's own id, for a record that has none. */
  id?: string
  countsDays?: boolean
}

/** What JsonConverter writes with schemas.enable: these two fields, and no other. */
export function isConnect(fields: Fields): boolean {
  const { schema } = fields
  const isSchema = schema === null || (isObject(schema) && typeof schema.type === 'string')
  return isSchema && 'payload' in fields && Object.keys(fields).length === 2
}

function isChangeEvent(fields: Fields): boolean {
  if (typeof fields.op !== 'string' || !/^[crudtm]$/.test(fields.op)) return false
  const images = Number('before' in fields) + Number('after' in fields)
  const { source } = fields
  return images === 2 || (isObject(source) && (images === 1 || 'connector' in source))
}

function isCloudEvent({ specversion, id, source, type }: Fields): boolean {
  return [specversion, id, source, type].every((value) => typeof value === 'string')
}

/** The payload with its dates and decimals written out, as its schema describes them. */
export function byConnectSchema(schema: unknown, value: unknown): unknown {
  if (!isObject(schema) || value === null || value === undefined) return value
  const convert = conversionOf(schema.name, isObject(schema.parameters) ? schema.parameters.scale : undefined)
  if (convert) return convert(value)
  if (schema.type === 'bytes') return textOrBytes(Buffer.from(String(value), 'base64'))
  if (Array.isArray(value)) return value.map((item) => byConnectSchema(schema.items, item))
  if (!isObject(value)) return value
  const fields = new Map(
    (Array.isArray(schema.fields) ? schema.fields : []).map((each) => [each?.field, each]),
  )
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => [
      name,
      byConnectSchema(fields.get(name) ?? schema.values, inner),
    ]),
  )
}

function recordIn(value: unknown, place: string): Fields {
  if (isObject(value)) return value
  if (typeof value === 'string' && /^\s*\{/.test(value)) return parseJsonFields(value)
  throw new Unreadable('bad-field', `The ${place} is not an object.`)
}

/** What `fields` wraps, if it is a wrapper. */
function contentOf(fields: Fields, found: Unwrapped): Fields | undefined {
  if (isConnect(fields)) {
    if (fields.payload === null) throw new Deletion('tombstone')
    return recordIn(byConnectSchema(fields.schema, fields.payload), "payload of Connect's wrapper")
  }
  if (isChangeEvent(fields)) {
    if (/[dtm]/.test(fields.op as string)) throw new Deletion('delete')
    found.countsDays = true
    return recordIn(fields.after, '"after" of the change event')
  }
  if (!isCloudEvent(fields)) return undefined
  found.id = fields.id as string
  const { data, data_base64: encoded } = fields
  const content = typeof encoded === 'string' ? Buffer.from(encoded, 'base64').toString() : data
  // Data that is plain text has no fields of its own, so the event is the record.
  return isObject(content) || /^\s*\{/.test(String(content))
    ? recordIn(content, 'data of the CloudEvent')
    : undefined
}

/** The record within any wrappers. A wrapper's own fields stay in reach where `wanted` names them, as with `source.table`. */
export function unwrap(outermost: Fields, wanted: ReadonlySet<string>): Unwrapped {
  const found: Unwrapped = { fields: outermost }
  let outer: Fields = {}
  for (let depth = 0; depth < MOST_WRAPPERS; depth++) {
    const { fields } = found
    const content = contentOf(fields, found)
    if (!content) break
    outer = { ...outer, ...Object.fromEntries(Object.entries(fields).filter(([name]) => wanted.has(name))) }
    found.fields = content
  }
  // What Debezium's ExtractNewRecordState leaves of a delete, when it is told to rewrite them.
  if (String(found.fields.__deleted) === 'true') throw new Deletion('delete')
  if (found.fields !== outermost) found.fields = { ...outer, ...found.fields }
  return found
}
