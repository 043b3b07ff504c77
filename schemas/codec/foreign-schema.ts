import avro, { type Schema, type Type, type types } from 'avsc'
import { type Fields, isObject } from '../dataset/values.ts'
import { type Conversion, conversionOf, textOrBytes } from './logical-types.ts'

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

export interface ForeignSchema {
  type: Type
  /** Turns what `type` decodes into what JSON would have held. */
  plain: Conversion
}

/** A writer's defaults are never needed, and avsc refuses some that are valid since Avro 1.12. */
function withoutDefaults(json: string): Schema {
  return JSON.parse(json, (key, value) => (key === 'default' ? undefined : value))
}

/** Walks a schema beside the type that avsc made of it, since that type keeps no logical types. */
function conversionFor(schema: unknown, type: Type, named: Map<Type, Conversion>): Conversion {
  // A type that has a name is described once, and may be used again within itself.
  if (typeof schema === 'string' && type.name !== undefined)
    return (value) => (named.get(type) as Conversion)(value)
  const about = (isObject(schema) ? schema : {}) as Fields & { 'connect.parameters'?: Fields }
  const scale = about.scale ?? about['connect.parameters']?.scale
  const logical = [about.logicalType, about['connect.name'], type.name]
    .map((name) => conversionOf(name, scale))
    .find(Boolean)
  // The parts are walked in any case, for the named types that they describe.
  const structural = structureFor(schema, about, type, named)
  const conversion = logical ?? structural
  if (type.name !== undefined && !named.has(type)) named.set(type, conversion)
  return conversion
}

function structureFor(schema: unknown, about: Fields, type: Type, named: Map<Type, Conversion>): Conversion {
  if (Array.isArray(schema)) {
    const branches = new Map(
      (type as types.WrappedUnionType).types.map((each, i) => [
        each.branchName,
        conversionFor(schema[i], each, named),
      ]),
    )
    return (value) => {
      if (value === null) return null
      const [[name, inner]] = Object.entries(value as Fields)
      return (branches.get(name) as Conversion)(inner)
    }
  }
  if (type.typeName === 'record' && Array.isArray(about.fields)) {
    const declared = about.fields as Fields[]
    const fields = (type as types.RecordType).fields.map(
      ({ name, type: inner }, i) => [name, conversionFor(declared[i].type, inner, named)] as const,
    )
    return (value) =>
      Object.fromEntries(fields.map(([name, convert]) => [name, convert((value as Fields)[name])]))
  }
  if (type.typeName === 'array') {
    const convert = conversionFor(about.items, (type as types.ArrayType).itemsType, named)
    return (value) => (value as unknown[]).map(convert)
  }
  if (type.typeName === 'map') {
    const convert = conversionFor(about.values, (type as types.MapType).valuesType as Type, named)
    return (value) =>
      Object.fromEntries(Object.entries(value as Fields).map(([name, inner]) => [name, convert(inner)]))
  }
  if (type.name !== undefined && named.has(type)) return named.get(type) as Conversion
  return (value) => (Buffer.isBuffer(value) ? textOrBytes(value) : value)
}

/** `references` describe the types that `json` only names, each after those that it uses itself. Throws if any is no schema. */
export function parseForeignSchema(json: string, references: readonly string[] = []): ForeignSchema {
  const typeHook = (part: Schema): Type | undefined =>
    part === 'long' || (part as { type?: unknown }).type === 'long' ? exactLong() : undefined
  const options = { wrapUnions: true, typeHook, registry: {} }
  const named = new Map<Type, Conversion>()
  const parse = (text: string): ForeignSchema => {
    const schema = withoutDefaults(text)
    const type = avro.Type.forSchema(schema, options)
    return { type, plain: conversionFor(schema, type, named) }
  }
  for (const reference of references) parse(reference)
  return parse(json)
}
