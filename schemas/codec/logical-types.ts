// Dates, times, decimals and UUIDs, which Avro, Kafka Connect and Debezium store as numbers or bytes.
import { isUtf8 } from 'node:buffer'
import { isObject } from '../dataset/values.ts'

export type Conversion = (value: unknown) => unknown

const DAY_MS = 86_400_000
/** The largest decimal whose digits are worked out, since that takes quadratic time. */
const MOST_DECIMAL_BYTES = 128

/** Milliseconds for each unit, by Avro's logical type or Connect's name. */
const UNIT_MS = new Map<string, number>([
  ...['date', 'org.apache.kafka.connect.data.Date', 'io.debezium.time.Date'].map(
    (name) => [name, DAY_MS] as const,
  ),
  ...Object.entries({ millis: 1, micros: 1e-3, nanos: 1e-6 }).flatMap(([unit, ms]) =>
    ['timestamp', 'local-timestamp'].map((kind) => [`${kind}-${unit}`, ms] as const),
  ),
  ['org.apache.kafka.connect.data.Timestamp', 1],
  ['io.debezium.time.Timestamp', 1],
  ['io.debezium.time.MicroTimestamp', 1e-3],
  ['io.debezium.time.NanoTimestamp', 1e-6],
])

/** Bytes as their text, if they are text. */
export function textOrBytes(bytes: Buffer): string | Buffer {
  const text = isUtf8(bytes) ? bytes.toString() : undefined
  return text === undefined || /[^\P{Cc}\t\r\n]/u.test(text) ? bytes : text
}

/** Connect's JSON has bytes in base64. */
const bytesOf = (value: unknown): Buffer =>
  Buffer.isBuffer(value) ? value : Buffer.from(String(value), 'base64')

function decimalOf(value: unknown, scale: number): unknown {
  // With decimal.format=NUMERIC, Connect writes the number itself, and we keep a long one as its digits.
  if (typeof value === 'number' || (typeof value === 'string' && /^-?\d{16,}$/.test(value))) return value
  const bytes = bytesOf(value)
  if (bytes.length > MOST_DECIMAL_BYTES || !(Math.abs(scale) <= 1000)) return bytes
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`))
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-Math.trunc(scale)))
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0')
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`
}

/** How to write a value of the type with this name as text, if it is one that needs it. */
export function conversionOf(name: unknown, scale: unknown): Conversion | undefined {
  const unitMs = UNIT_MS.get(name as string)
  if (unitMs === DAY_MS) return (days) => new Date(Number(days) * DAY_MS).toJSON()?.slice(0, 10) ?? null
  if (unitMs !== undefined) return (units) => new Date(Math.floor(Number(units) * unitMs)).toJSON()
  if (name === 'decimal' || name === 'org.apache.kafka.connect.data.Decimal')
    return (value) => decimalOf(value, Number(scale ?? 0))
  if (name === 'io.debezium.data.VariableScaleDecimal')
    return (value) => (isObject(value) ? decimalOf(value.value, Number(value.scale)) : value)
  if (name !== 'uuid') return undefined
  return (value) =>
    Buffer.isBuffer(value)
      ? value.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
      : value
}
