import type { Type } from 'avsc'
import { messageOf } from '../../base/errors.ts'
import {
  type DeadLetter,
  type Inspection,
  MAX_RECORD_BYTES,
  type Outcome,
  type Prediction,
} from '../records.ts'
import { checkIdLength, Unreadable } from '../unreadable.ts'
import { AvroCursor } from './avro-cursor.ts'
import { CONFLUENT_HEADER_BYTES, confluentId, type Kind, SCHEMAS } from './avro-schemas.ts'
import { type Fields, inspectionOf, outcomeOf, parseJsonFields } from './foreign-records.ts'
import { type ForeignSchema, parseForeignSchema, plain, spellTimes } from './foreign-schema.ts'
import type { RegisteredSchema, Registry } from './registry.ts'

const MAX_CACHED_SCHEMAS = 1000
const PARALLEL_LOOKUPS = 8

/** How to read values of one registry id: as one of ours, by field names, as JSON, or not at all. */
type Writer = Kind | ForeignSchema | 'json' | Unreadable

function writerOf(id: number, registered: RegisteredSchema | undefined): Writer {
  if (!registered) return new Unreadable('unknown-schema', `The registry has no schema with id ${id}.`)
  const { schema, schemaType = 'AVRO' } = registered
  if (schemaType === 'JSON') return 'json'
  try {
    if (schemaType !== 'AVRO') throw new TypeError(`it is ${schemaType}`)
    const foreign = parseForeignSchema(schema)
    const same = (kind: Kind): boolean =>
      JSON.stringify(foreign.type.schema()) === JSON.stringify(SCHEMAS[kind].type.schema())
    return (Object.keys(SCHEMAS) as Kind[]).find(same) ?? foreign
  } catch (error) {
    return new Unreadable(
      'unsupported-schema',
      `Schema ${id} cannot be used: ${messageOf(error).slice(0, 200)}`,
    )
  }
}

function startsWith(value: Buffer, header: Buffer): boolean {
  for (let i = 0; i < header.length; i++) if (value[i] !== header[i]) return false
  return true
}

/**
 * Reads values in any of the three encodings, told apart by their first bytes. Its methods throw Unreadable and
 * nothing else. Call `prepare` on each batch first, which is the only step that can need the network.
 */
export class Decoder {
  readonly #registry: Registry | undefined
  readonly #writers = new Map<number, Writer>()
  readonly #cursor = new AvroCursor()

  constructor(registry?: Registry) {
    this.#registry = registry
  }

  get hasRegistry(): boolean {
    return this.#registry !== undefined
  }

  /** Fetches the schemas that `records` name. Throws `unavailable` while the registry is down. */
  async prepare(records: readonly { value: Buffer | null }[]): Promise<void> {
    const registry = this.#registry
    if (!registry) return
    const ids = new Set<number>()
    for (const { value } of records) {
      const id = confluentId(value)
      if (id !== undefined) ids.add(id)
    }
    if (this.#writers.size > MAX_CACHED_SCHEMAS) {
      for (const id of this.#writers.keys()) if (!ids.has(id)) this.#writers.delete(id)
    }
    // An id that did not exist may have been registered since.
    const wanted = [...ids].filter(
      (id) => (this.#writers.get(id) as Unreadable)?.code === 'unknown-schema' || !this.#writers.has(id),
    )
    while (wanted.length > 0) {
      const lookUp = async (id: number): Promise<unknown> =>
        this.#writers.set(id, writerOf(id, id < 0 ? undefined : await registry.schema(id)))
      await Promise.all(wanted.splice(0, PARALLEL_LOOKUPS).map(lookUp))
    }
  }

  /** Where the body starts if `value` was written with our own schema for `kind`, and otherwise -1. */
  ownBodyAt(kind: Kind, value: Buffer): number {
    const { header } = SCHEMAS[kind]
    if (startsWith(value, header)) return header.length
    const id = confluentId(value)
    return id !== undefined && this.#writers.get(id) === kind ? CONFLUENT_HEADER_BYTES : -1
  }

  /** See `inspectionOf` for `keepNames`. */
  inspection(value: Buffer | null, keepNames = false): Inspection {
    const record = this.#decode('inspection', withinLimit(value), (fields) => inspectionOf(fields, keepNames))
    checkIdLength(Buffer.byteLength(record.id))
    return record
  }

  outcome(value: Buffer | null): Outcome {
    const record = this.#decode('outcome', withinLimit(value), outcomeOf)
    checkIdLength(Buffer.byteLength(record.id))
    return record
  }

  prediction(value: Buffer | null): Prediction {
    const record = this.#decode('prediction', value, (fields) => valid<Prediction>('prediction', fields))
    if (record.probability.length === 2 && (record.prediction === 0 || record.prediction === 1)) return record
    throw new Unreadable('bad-field', 'The prediction is not of two classes.')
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
    const ownAt = this.ownBodyAt(kind, value)
    if (ownAt >= 0) return this.#avro(SCHEMAS[kind].type, value, ownAt) as T
    if (value[0] === 0xc3 && value[1] === 0x01) {
      if (value.length < SCHEMAS[kind].header.length)
        throw new Unreadable('bad-avro', 'The Avro header is cut short.')
      throw new Unreadable(
        'unknown-schema',
        `Fingerprint ${value.toString('hex', 2, 10)} is not that of ${kind}.avsc.`,
      )
    }
    const id = confluentId(value)
    if (id === undefined) return fromFields(parseJsonFields(value))

    const writer = this.#writers.get(id)
    if (writer === undefined)
      throw new Unreadable('unknown-schema', `Reading schema id ${id} needs --registry.`)
    if (writer instanceof Unreadable) throw writer
    if (writer === 'json') return fromFields(parseJsonFields(value.subarray(CONFLUENT_HEADER_BYTES)))
    const type = typeof writer === 'string' ? SCHEMAS[writer].type : writer.type
    const fields = plain(this.#avro(type, value, CONFLUENT_HEADER_BYTES)) as Fields
    if (kind === 'inspection' && typeof writer !== 'string') spellTimes(fields, writer.timeUnitsMs)
    return fromFields(fields)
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
  if (value === null) throw new Unreadable('null-value', 'The record has no value.')
  return value
}

/** The value of an inspection or an outcome, if it has one and that is not too large. */
export function withinLimit(given: Buffer | null): Buffer {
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
