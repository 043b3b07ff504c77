import { readFileSync } from 'node:fs'
import avro, { type Type } from 'avsc'

export type Kind = 'inspection' | 'outcome' | 'prediction' | 'dead-letter'

export interface OwnSchema {
  /** The file as written. What avsc gives back lacks the logical types. */
  json: string
  type: Type
  /** The ten bytes that open a value in Avro's single-object encoding. */
  header: Buffer
}

const CRC_64_AVRO = 0xc15d213aa4d7a795n

/** The CRC-64-AVRO of the schema's canonical form. avsc's own `fingerprint()` is another hash. */
export function fingerprint(type: Type): bigint {
  let crc = CRC_64_AVRO
  for (const byte of Buffer.from(JSON.stringify(type.schema()))) {
    crc ^= BigInt(byte)
    for (let bit = 0; bit < 8; bit++) crc = crc & 1n ? (crc >> 1n) ^ CRC_64_AVRO : crc >> 1n
  }
  return crc
}

function load(kind: Kind): OwnSchema {
  const json = readFileSync(new URL(`../${kind}.avsc`, import.meta.url), 'utf8')
  const type = avro.Type.forSchema(JSON.parse(json), { wrapUnions: false })
  const header = Buffer.from([0xc3, 0x01, 0, 0, 0, 0, 0, 0, 0, 0])
  header.writeBigUInt64LE(fingerprint(type), 2)
  return { json, type, header }
}

export const SCHEMAS: Readonly<Record<Kind, OwnSchema>> = {
  inspection: load('inspection'),
  outcome: load('outcome'),
  prediction: load('prediction'),
  'dead-letter': load('dead-letter'),
}

export const CONFLUENT_HEADER_BYTES = 5

export function confluentHeader(schemaId: number): Buffer {
  const header = Buffer.alloc(CONFLUENT_HEADER_BYTES)
  header.writeInt32BE(schemaId, 1)
  return header
}

/** The registry's id of the value's schema, if the value is in Confluent's framing. */
export function confluentId(bytes: Buffer, start = 0, end: number = bytes.length): number | undefined {
  return bytes[start] === 0 && end - start >= CONFLUENT_HEADER_BYTES
    ? bytes.readInt32BE(start + 1)
    : undefined
}
