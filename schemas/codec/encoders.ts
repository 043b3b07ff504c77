import type { DeadLetter, Inspection, Outcome, Prediction } from '../records.ts'
import { confluentHeader, type Kind, SCHEMAS } from './avro-schemas.ts'
import type { Registry } from './registry.ts'

export type Format = 'avro' | 'json'

export interface Encoders {
  inspection(record: Inspection): Buffer
  outcome(record: Outcome): Buffer
  prediction(record: Prediction): Buffer
  deadLetter(record: DeadLetter): Buffer
  /** The framing of an Avro prediction, for writing one without building it first. Absent for JSON. */
  predictionHeader?: Buffer
}

interface TopicNames {
  inspections: string
  outcomes: string
  predictions: string
  deadLetters: string
}

let scratch = Buffer.allocUnsafeSlow(64 << 10)

export function encodeAvro(kind: Kind, record: unknown, header: Buffer = SCHEMAS[kind].header): Buffer {
  // avsc's types omit that `encode` gives the end, or minus the bytes that it lacked.
  const end = SCHEMAS[kind].type.encode(record, scratch, header.length) as unknown as number
  if (end < 0) {
    scratch = Buffer.allocUnsafeSlow(scratch.length - end)
    return encodeAvro(kind, record, header)
  }
  scratch.set(header)
  return Buffer.from(scratch.subarray(0, end))
}

/** JSON has no bytes, so the key and the value are in base64. */
export function deadLetterJson(letter: DeadLetter): object {
  return {
    ...letter,
    key: letter.key?.toString('base64') ?? null,
    value: letter.value?.toString('base64') ?? null,
  }
}

const encodeJson = (record: object): Buffer => Buffer.from(JSON.stringify(record))

/** With a registry, Avro is in Confluent's framing, and the schemas of `kinds`, and no others, are registered first. */
export async function createEncoders(
  { format, registry }: { format: Format; registry?: Registry | undefined },
  topics: TopicNames,
  kinds: readonly Kind[] = ['inspection', 'outcome', 'prediction', 'dead-letter'],
): Promise<Encoders> {
  if (format === 'json') {
    const deadLetter = (letter: DeadLetter): Buffer => encodeJson(deadLetterJson(letter))
    return { inspection: encodeJson, outcome: encodeJson, prediction: encodeJson, deadLetter }
  }
  const headerOf = async (kind: Kind, topic: string): Promise<Buffer> =>
    registry && kinds.includes(kind)
      ? confluentHeader(await registry.register(topic, SCHEMAS[kind].json))
      : SCHEMAS[kind].header
  const inspection = await headerOf('inspection', topics.inspections)
  const outcome = await headerOf('outcome', topics.outcomes)
  const prediction = await headerOf('prediction', topics.predictions)
  const deadLetter = await headerOf('dead-letter', topics.deadLetters)
  return {
    inspection: (record) => encodeAvro('inspection', record, inspection),
    outcome: (record) => encodeAvro('outcome', record, outcome),
    prediction: (record) => encodeAvro('prediction', record, prediction),
    deadLetter: (record) => encodeAvro('dead-letter', record, deadLetter),
    predictionHeader: prediction,
  }
}
