import type { Type } from 'avsc'
import { messageOf } from '../../base/errors.ts'
import { KEY_COLUMN } from '../dataset/column-plan.ts'
import { MAX_CLASSES } from '../dataset/labels.ts'
import { Mapping, type Surroundings } from '../dataset/mapping.ts'
import { type Fields, isObject, nestedIn } from '../dataset/values.ts'
import {
  type DeadLetter,
  type Inspection,
  MAX_RECORD_BYTES,
  type Outcome,
  type Prediction,
} from '../records.ts'
import { checkIdLength, Deletion, Unreadable } from '../unreadable.ts'
import { AvroCursor } from './avro-cursor.ts'
import { CONFLUENT_HEADER_BYTES, confluentId, type Kind, SCHEMAS } from './avro-schemas.ts'
import { byConnectSchema, isConnect, unwrap } from './envelopes.ts'
import { checkDepth, parseJsonFields } from './json.ts'
import { textOrBytes } from './logical-types.ts'
import { provenanceIn, type RecordHeader } from './provenance.ts'
import type { Registry, SchemaId } from './registry.ts'
import { type Framing, framingOf, Writers } from './writers.ts'

/** What a record has beside its value. */
export interface Metadata {
  key?: Buffer | null
  headers?: readonly RecordHeader[] | undefined
  partition?: number
  offset?: number
}

function startsWith(bytes: Buffer, start: number, end: number, header: Buffer): boolean {
  for (let i = 0; i < header.length; i++) if (bytes[start + i] !== header[i]) return false
  return end - start >= header.length
}

/**
 * Reads values in any of the three encodings, told apart by their first bytes. Its methods throw Unreadable and
 * nothing else. Call `prepare` on each batch first, which is the only step that can need the network.
 */
export class Decoder {
  readonly #writers: Writers | undefined
  readonly #cursor = new AvroCursor()

  constructor(registry?: Registry) {
    this.#writers = registry && new Writers(registry)
  }

  get hasRegistry(): boolean {
    return this.#writers !== undefined
  }

  /** Fetches the schemas that `records` name. Throws `unavailable` while the registry is down. */
  async prepare(records: readonly (Metadata & { value: Buffer | null })[], mapping?: Mapping): Promise<void> {
    if (!this.#writers) return
    const readsKeys = mapping?.roots.has(KEY_COLUMN)
    const ids = new Set<SchemaId | undefined>()
    for (const { key, value, headers } of records) {
      ids.add(framingOf(value, headers, 'value')?.id)
      if (readsKeys) ids.add(framingOf(key, headers, 'key')?.id || undefined)
    }
    ids.delete(undefined)
    await this.#writers.fetch(ids as Set<SchemaId>)
  }

  /** Where the body starts if the value was written with our own schema for `kind`, and otherwise -1. */
  ownBodyAt(kind: Kind, bytes: Buffer, start = 0, end: number = bytes.length): number {
    const { header } = SCHEMAS[kind]
    if (startsWith(bytes, start, end, header)) return start + header.length
    const id = confluentId(bytes, start, end)
    return id !== undefined && this.#writers?.get(id) === kind ? start + CONFLUENT_HEADER_BYTES : -1
  }

  inspection(given: Buffer | null, mapping: Mapping = Mapping.standard, metadata: Metadata = {}): Inspection {
    const value = withinLimit(given)
    const provenance = provenanceIn(metadata.headers)
    const own = this.#own<Inspection>('inspection', value)
    if (own) {
      checkIdLength(Buffer.byteLength(own.id))
      return mapping.remap(own, { provenance })
    }
    const { fields, ...around } = this.unwrapped('inspection', value, mapping, metadata)
    const { partition, offset } = metadata
    // Where the data set has no ids, a record's place serves.
    if (mapping.dataset.spec.id === false && offset !== undefined) around.id ??= `${partition}-${offset}`
    return mapping.report(fields, { ...around, provenance })
  }

  outcome(given: Buffer | null, mapping: Mapping = Mapping.standard, metadata: Metadata = {}): Outcome {
    const value = withinLimit(given)
    const own = this.#own<Outcome>('outcome', value)
    if (own) {
      checkIdLength(Buffer.byteLength(own.id))
      return own
    }
    const { fields, ...around } = this.unwrapped('outcome', value, mapping, metadata)
    return mapping.outcome(fields, around)
  }

  /** The named values of a record, as its writer gave them, out of any wrappers. */
  unwrapped(
    kind: Kind,
    value: Buffer | null,
    mapping: Mapping,
    metadata: Metadata,
  ): Surroundings & { fields: Fields } {
    const { key, headers } = metadata
    const found = unwrap(this.#fields(kind, withinLimit(value), headers), mapping.roots)
    // A CloudEvent in binary mode has its id in a header.
    found.id ??= headers?.find((header) => header.key === 'ce_id')?.value?.toString()
    return key && mapping.roots.has(KEY_COLUMN) ? { ...found, key: this.#key(key, headers) } : found
  }

  prediction(value: Buffer | null): Prediction {
    const record = this.#decode('prediction', value, (fields) => valid<Prediction>('prediction', fields))
    const {
      prediction,
      probability: { length },
    } = record
    if (length >= 2 && length <= MAX_CLASSES && prediction >= 0 && prediction < length) return record
    throw new Unreadable(
      'bad-field',
      'The prediction is not one of 2 to 1,000 classes that it has probabilities for.',
    )
  }

  deadLetter(value: Buffer | null): DeadLetter {
    const bytesOf = (field: unknown): unknown =>
      typeof field === 'string' ? Buffer.from(field, 'base64') : field
    return this.#decode('dead-letter', value, (fields) =>
      valid<DeadLetter>('dead-letter', { ...fields, key: bytesOf(fields.key), value: bytesOf(fields.value) }),
    )
  }

  #decode<T>(kind: Kind, given: Buffer | null, fromFields: (fields: Fields) => T): T {
    const value = present(given)
    return this.#own<T>(kind, value) ?? fromFields(this.#fields(kind, value))
  }

  #own<T>(kind: Kind, value: Buffer): T | undefined {
    const at = this.ownBodyAt(kind, value)
    return at < 0 ? undefined : (this.#avro(SCHEMAS[kind].type, value, at) as T)
  }

  #fields(kind: Kind, value: Buffer, headers?: Metadata['headers']): Fields {
    const framing = framingOf(value, headers, 'value')
    if (framing) {
      const decoded = this.#registered(value, framing)
      if (isObject(decoded)) return decoded
      if (typeof decoded === 'string' && /^\s*["{[]/.test(decoded)) return parseJsonFields(decoded)
      throw new Unreadable('unsupported-schema', `Schema ${framing.id} cannot be used: it is not a record`)
    }
    if (value[0] !== 0xc3 || value[1] !== 0x01) return parseJsonFields(value.toString())
    if (value.length < SCHEMAS[kind].header.length)
      throw new Unreadable('bad-avro', 'The Avro header is cut short.')
    const own = this.#own<Fields>(kind, value)
    if (own) return own
    const fingerprint = value.toString('hex', 2, 10)
    throw new Unreadable('unknown-schema', `Fingerprint ${fingerprint} is not that of ${kind}.avsc.`)
  }

  /** JSON is left as its text. */
  #registered(bytes: Buffer, { id, at }: Framing): unknown {
    const writer = this.#writers?.get(id)
    if (writer === undefined) {
      const place = at === 0 ? ', from the header __value_schema_id,' : ''
      throw new Unreadable('unknown-schema', `Reading schema id ${id}${place} needs --registry.`)
    }
    if (writer instanceof Unreadable) throw writer
    if (writer === 'json') return bytes.toString('utf8', at)
    if (typeof writer === 'string') return this.#avro(SCHEMAS[writer].type, bytes, at)
    return writer.plain(this.#avro(writer.type, bytes, at))
  }

  /** Text, JSON, a registered schema, or Java's int or long. */
  #key(bytes: Buffer, headers: Metadata['headers']): unknown {
    const framing = framingOf(bytes, headers, 'key')
    const writer = framing && this.#writers?.get(framing.id)
    let key =
      framing && writer && !(writer instanceof Unreadable)
        ? this.#registered(bytes, framing)
        : textOrBytes(bytes)
    if (Buffer.isBuffer(key) && key.length === 8) return String(key.readBigInt64BE())
    if (Buffer.isBuffer(key) && key.length === 4) return key.readInt32BE()
    if (typeof key === 'string')
      key = (key[0] === '"' ? (nestedIn(`[${key}]`) as unknown[])?.[0] : nestedIn(key)) ?? key
    checkDepth(key)
    if (isObject(key) && isConnect(key)) key = byConnectSchema(key.schema, key.payload)
    return key
  }

  #avro(type: Type, value: Buffer, at: number): unknown {
    this.#cursor.reset(value, at).check(type)
    this.#cursor.finish()
    try {
      return type.decode(value, at).value
    } catch (error) {
      throw new Unreadable('bad-avro', `The Avro value is not valid: ${messageOf(error).slice(0, 200)}`)
    }
  }
}

function present(value: Buffer | null): Buffer {
  if (value === null) throw new Deletion('tombstone')
  return value
}

/** The value of an inspection or an outcome, if it has one and that is not too large. */
function withinLimit(given: Buffer | null): Buffer {
  const value = present(given)
  if (value.length <= MAX_RECORD_BYTES) return value
  throw new Unreadable('too-large', `The record has ${value.length} bytes; the limit is ${MAX_RECORD_BYTES}.`)
}

/** The fields that our schema has, with defaults for those that are absent. */
function valid<T>(kind: Kind, fields: Fields): T {
  try {
    return SCHEMAS[kind].type.clone(fields, {})
  } catch (error) {
    throw new Unreadable('bad-field', `The record is no ${kind}: ${messageOf(error).slice(0, 200)}`)
  }
}
