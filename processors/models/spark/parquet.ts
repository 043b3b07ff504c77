import { type ParquetWriteOptions, parquetWriteBuffer } from 'hyparquet-writer'

type SchemaElement = NonNullable<ParquetWriteOptions['schema']>[number]
type Scalar = 'byte' | 'integer' | 'long' | 'double' | 'boolean' | 'string'

/** A type in Spark's own JSON notation. Spark needs it in the footer to see vectors rather than structs. */
type SqlType =
  | Scalar
  | { type: 'array'; elementType: Scalar; containsNull: false }
  | { type: 'udt'; class: string; pyClass: string; sqlType: Struct }

interface Field {
  name: string
  type: SqlType
  nullable: boolean
  metadata: object
}

interface Struct {
  type: 'struct'
  fields: Field[]
}

/** As in Spark's case classes, a scalar cannot be null and anything else can. */
function struct(types: Record<string, SqlType>, nullableScalars: string[] = []): Struct {
  const fields = Object.entries(types).map(([name, type]) => {
    return { name, type, nullable: typeof type !== 'string' || nullableScalars.includes(name), metadata: {} }
  })
  return { type: 'struct', fields }
}

function udt(name: string, sqlType: Struct): SqlType {
  return {
    type: 'udt',
    class: `org.apache.spark.ml.linalg.${name}`,
    pyClass: `pyspark.ml.linalg.${name}`,
    sqlType,
  }
}

export function listOf(elementType: Scalar): SqlType {
  return { type: 'array', elementType, containsNull: false }
}

export const VECTOR = udt(
  'VectorUDT',
  struct({ type: 'byte', size: 'integer', indices: listOf('integer'), values: listOf('double') }, ['size']),
)

export const MATRIX = udt(
  'MatrixUDT',
  struct({
    type: 'byte',
    numRows: 'integer',
    numCols: 'integer',
    colPtrs: listOf('integer'),
    rowIndices: listOf('integer'),
    values: listOf('double'),
    isTransposed: 'boolean',
  }),
)

const PHYSICAL: Record<Scalar, Partial<SchemaElement>> = {
  byte: { type: 'INT32', converted_type: 'INT_8' },
  integer: { type: 'INT32' },
  long: { type: 'INT64' },
  double: { type: 'DOUBLE' },
  boolean: { type: 'BOOLEAN' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
}

/** Parquet's schema is its tree, flattened depth first. */
function elementsOf({ name, type, nullable }: Field): SchemaElement[] {
  const own = { name, repetition_type: nullable ? 'OPTIONAL' : 'REQUIRED' } as const
  if (typeof type === 'string') return [{ ...own, ...PHYSICAL[type] }]
  if (type.type === 'udt') {
    return [{ ...own, num_children: type.sqlType.fields.length }, ...type.sqlType.fields.flatMap(elementsOf)]
  }
  return [
    { ...own, num_children: 1, converted_type: 'LIST' },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    { name: 'element', repetition_type: 'REQUIRED', ...PHYSICAL[type.elementType] },
  ]
}

/** A Parquet file of one row, as a fitted stage keeps its data. */
export function oneRowFile(columns: Record<string, [type: SqlType, value: unknown]>): Uint8Array {
  const entries = Object.entries(columns)
  const row = struct(Object.fromEntries(entries.map(([name, [type]]) => [name, type])))
  const buffer = parquetWriteBuffer({
    columnData: entries.map(([name, [, value]]) => ({ name, data: [value] })),
    schema: [{ name: 'spark_schema', num_children: entries.length }, ...row.fields.flatMap(elementsOf)],
    kvMetadata: [{ key: 'org.apache.spark.sql.parquet.row.metadata', value: JSON.stringify(row) }],
    statistics: false,
  })
  return new Uint8Array(buffer)
}
