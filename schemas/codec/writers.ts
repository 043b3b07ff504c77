import { messageOf } from '../../base/errors.ts'
import { Unreadable } from '../unreadable.ts'
import { CONFLUENT_HEADER_BYTES, confluentId, type Kind, SCHEMAS } from './avro-schemas.ts'
import { type ForeignSchema, parseForeignSchema } from './foreign-schema.ts'
import type { RecordHeader } from './provenance.ts'
import type { RegisteredSchema, Registry, SchemaId } from './registry.ts'

const MAX_CACHED_SCHEMAS = 1000
const PARALLEL_LOOKUPS = 8
const GUID_BYTES = 16

/** How to read values of one schema: as one of ours, by field names, as JSON, or not at all. */
export type Writer = Kind | ForeignSchema | 'json' | Unreadable

/** Which schema a key or a value was written with, and where its body starts. */
export interface Framing {
  id: SchemaId
  at: number
}

/** From Confluent Platform 8 on, a header may hold the id: 1 and a GUID, or 0 and a number. */
export function framingOf(
  bytes: Buffer | null | undefined,
  headers: readonly RecordHeader[] | undefined,
  part: 'key' | 'value',
): Framing | undefined {
  if (!bytes) return undefined
  const header = headers?.findLast(({ key }) => key === `__${part}_schema_id`)?.value
  if (header?.[0] === 1 && header.length > GUID_BYTES) {
    const guid = header
      .toString('hex', 1, 1 + GUID_BYTES)
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    return { id: guid, at: 0 }
  }
  const id = confluentId(header ?? bytes)
  return id === undefined ? undefined : { id, at: header ? 0 : CONFLUENT_HEADER_BYTES }
}

export function namesSchema(headers: readonly RecordHeader[] | undefined): boolean {
  return headers?.some(({ key }) => key === '__value_schema_id') ?? false
}

function writerOf(id: SchemaId, registered: RegisteredSchema | undefined): Writer {
  if (!registered) return new Unreadable('unknown-schema', `The registry has no schema with id ${id}.`)
  const { schema, schemaType = 'AVRO', referenced = [], lacks } = registered
  if (schemaType === 'JSON') return 'json'
  if (lacks)
    return new Unreadable('unknown-schema', `Schema ${id} refers to ${lacks}, which the registry lacks.`)
  try {
    if (schemaType !== 'AVRO') throw new TypeError(`it is ${schemaType}`)
    const foreign = parseForeignSchema(schema, referenced)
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

/** The registry's schemas that records have named. */
export class Writers {
  readonly #registry: Registry
  readonly #known = new Map<SchemaId, Writer>()

  constructor(registry: Registry) {
    this.#registry = registry
  }

  get(id: SchemaId): Writer | undefined {
    return this.#known.get(id)
  }

  /** Throws `unavailable` while the registry is down. */
  async fetch(ids: ReadonlySet<SchemaId>): Promise<void> {
    const known = this.#known
    if (known.size > MAX_CACHED_SCHEMAS) for (const id of known.keys()) if (!ids.has(id)) known.delete(id)
    // An id that did not exist may have been registered since.
    const wanted = [...ids].filter(
      (id) => (known.get(id) as Unreadable)?.code === 'unknown-schema' || !known.has(id),
    )
    while (wanted.length > 0) {
      const lookUp = async (id: SchemaId): Promise<unknown> =>
        known.set(id, writerOf(id, Number(id) < 0 ? undefined : await this.#registry.schema(id)))
      await Promise.all(wanted.splice(0, PARALLEL_LOOKUPS).map(lookUp))
    }
  }
}
