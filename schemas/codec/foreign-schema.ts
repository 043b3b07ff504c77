import avro, { type Schema, type Type } from 'avsc'

/** Longs beyond 2^53 arrive as their digits. avsc's own long gets some of them silently wrong. */
function exactLong(): Type {
  return avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => {
      const value = bytes.readBigInt64LE()
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
    },
    toBuffer: (value: number | string) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
    fromJSON: Number,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'number' || typeof value === 'string',
    compare: (a: number, b: number) => Math.sign(a - b),
  })
}

const UNIT_MS: Record<string, number> = { date: 864e5, 'timestamp-millis': 1, 'timestamp-micros': 1e-3 }

type Declared = { name: string; type: unknown }

export interface ForeignSchema {
  type: Type
  /** The fields that hold a date or a time as a number, and that number's unit. */
  timeUnitsMs: Map<string, number>
}

/** Throws if `json` is no Avro record schema. */
export function parseForeignSchema(json: string): ForeignSchema {
  const schema: Schema & { fields?: Declared[] } = JSON.parse(json)
  const typeHook = (part: Schema): Type | undefined =>
    part === 'long' || (part as { type?: unknown }).type === 'long' ? exactLong() : undefined
  const type = avro.Type.forSchema(schema, { wrapUnions: true, typeHook })
  if (type.typeName !== 'record') throw new TypeError('it is not a record')
  const timeUnitsMs = new Map<string, number>()
  for (const field of schema.fields ?? []) {
    for (const branch of [field.type].flat() as { logicalType?: string }[]) {
      if (Object.hasOwn(UNIT_MS, branch.logicalType ?? ''))
        timeUnitsMs.set(field.name, UNIT_MS[branch.logicalType ?? ''])
    }
  }
  return { type, timeUnitsMs }
}

/** A decoded value without avsc's wrappers around the branches of unions. */
export function plain(value: unknown): unknown {
  if (value === null || typeof value !== 'object' || Buffer.isBuffer(value)) return value
  if (Array.isArray(value)) return value.map(plain)
  const { unwrap } = value as { unwrap?: unknown }
  if (typeof unwrap === 'function') return plain(unwrap.call(value))
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, plain(inner)]))
}

/** Writes the fields that hold dates and times as ISO 8601 text. */
export function spellTimes(fields: Record<string, unknown>, timeUnitsMs: ReadonlyMap<string, number>): void {
  for (const [name, unitMs] of timeUnitsMs) {
    const value = fields[name]
    if (typeof value === 'number') fields[name] = new Date(value * unitMs).toJSON()
  }
}
