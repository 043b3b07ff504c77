import { counted, oneLine } from '../../base/text/terminal.ts'
import type { LogRecord, Place } from '../../broker/broker.ts'
import type { TopicKind } from '../../broker/topics.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import { deadLetterJson } from '../../schemas/codec/encoders.ts'
import type { Mapping } from '../../schemas/dataset/mapping.ts'
import { Unreadable } from '../../schemas/unreadable.ts'

/** A record as `tail` prints it, for a program and for a person. */
export interface Shown {
  json: unknown
  line(): string
}

export interface Showing {
  kind: TopicKind | 'models'
  decoder: Decoder
  mapping: Mapping
  /** The classes of a version of the model, if they are known. */
  classesOf(version: number): readonly string[] | undefined
}

const cell = (text: string | null, width: number): string => oneLine(text ?? '-', width).padEnd(width)

/** Wide enough for the longest name, within reason. */
function widthOf(classes: readonly string[] = []): number {
  return Math.min(
    classes.reduce((widest, name) => Math.max(widest, name.length), 6),
    32,
  )
}

function decoded(stored: LogRecord & Place, { kind, decoder, mapping, classesOf }: Showing): Shown {
  const { key, value, offset } = stored
  if (kind === 'predictions') {
    const record = decoder.prediction(value)
    const { id, name, results, prediction, probability, modelVersion, inSample } = record
    const classes = classesOf(modelVersion)
    const json = { ...record, className: classes?.[prediction] ?? null }
    const line = (): string => {
      const verdict = `${cell(json.className ?? String(prediction), widthOf(classes))} ${probability[prediction].toFixed(3)}`
      return `${cell(id, 12)} ${cell(name, 32)} ${verdict}  recorded ${cell(results, Math.max(widthOf(classes), 18))} model ${modelVersion}${inSample ? ', in-sample' : ''}`
    }
    return { json, line }
  }
  if (kind === 'inspections') {
    const json = decoder.inspection(value, mapping, stored)
    const { id, date, name, results, violations } = json
    return {
      json,
      line: () =>
        `${cell(id, 12)} ${cell(date, 10)} ${cell(name, 28)} ${cell(results, 18)} ${oneLine(violations, 50)}`,
    }
  }
  if (kind === 'outcomes') {
    const json = decoder.outcome(value, mapping, stored)
    return { json, line: () => `${cell(json.id, 12)} ${oneLine(json.results ?? '(withdrawn)', 80)}` }
  }
  if (kind === 'dead-letters') {
    const letter = decoder.deadLetter(value)
    const line = (): string =>
      `partition ${letter.partition} offset ${letter.offset}  ${oneLine(`${letter.code}: ${letter.message}`, 200)}`
    return { json: deadLetterJson(letter), line }
  }
  const bytes = value?.length ?? null
  const line = (): string =>
    `offset ${offset}  ${oneLine(String(key), 40)}  ${bytes === null ? 'removed' : counted(bytes, 'byte')}`
  return { json: { offset, key: String(key), bytes }, line }
}

export function showRecord({ topic, partition }: Place, record: LogRecord, showing: Showing): Shown {
  try {
    return decoded({ ...record, topic, partition }, showing)
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error
    const { offset } = record
    const { code, message } = error
    return {
      json: { partition, offset, error: { code, message } },
      line: () => `partition ${partition} offset ${offset}  unreadable, ${code}: ${oneLine(message, 200)}`,
    }
  }
}
