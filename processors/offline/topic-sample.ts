// A look at the newest records of the input topics, which leaves no trace in Kafka.
import { retrying } from '../../base/waiting.ts'
import type { Broker, LogRecord, Place } from '../../broker/broker.ts'
import { PATIENCE_MS, readStretches } from '../../broker/read.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import type { Mapping } from '../../schemas/dataset/mapping.ts'
import { cellOf, type Fields, isObject, untyped } from '../../schemas/dataset/values.ts'
import type { Inspection, Outcome } from '../../schemas/records.ts'
import { Deletion, ifReadable, type Unreadable } from '../../schemas/unreadable.ts'

const MOST_FIELDS = 200

export interface TopicSample<T> {
  topic: string
  partitions: number
  /** How many records were read. */
  rows: number
  /** Each field by its path, with how many records have a value for it, and the newest of those values. */
  fields: { path: string; records: number; example: string }[]
  /** What the mapping made of the records, newest first. */
  mapped: T[]
  /** Those that had no field for the text. */
  withoutText: number
  deletions: number
  /** By the code that their dead letters would have. */
  unreadable: Record<string, { records: number; example: string }>
}

export interface Sampling {
  broker: Broker
  decoder: Decoder
  mapping: Mapping
  /** How many of the newest records to take. */
  records: number
}

/** Compaction and transaction markers leave gaps, so it looks further back until it has enough. */
async function newest(
  { broker, records: wanted }: Sampling,
  topic: string,
): Promise<{ partitions: number; found: (LogRecord & Place)[] }> {
  const ranges = await retrying(PATIENCE_MS, () => broker.ranges(topic))
  const found: (LogRecord & Place)[] = []
  let unread = ranges.map((range) => ({ topic, ...range }))
  for (
    let depth = Math.ceil(wanted / ranges.length);
    found.length < wanted && unread.length > 0;
    depth *= 4
  ) {
    const stretches = unread.map((range) => ({ ...range, start: Math.max(range.start, range.end - depth) }))
    for await (const { partition, records } of readStretches(broker, stretches))
      for (const record of records) found.push({ ...record, topic, partition })
    unread = unread
      .map((range, i) => ({ ...range, end: stretches[i].start }))
      .filter(({ start, end }) => start < end)
  }
  found.sort((a, b) => b.timestamp - a.timestamp || b.offset - a.offset)
  return { partitions: ranges.length, found: found.slice(0, wanted) }
}

function* leavesOf(fields: Fields, prefix = ''): Generator<[path: string, text: string]> {
  for (const [name, given] of Object.entries(fields)) {
    const value = untyped(given)
    if (isObject(value)) yield* leavesOf(value, `${prefix}${name}.`)
    else yield [prefix + name, cellOf(value)]
  }
}

async function sample<T>(
  sampling: Sampling,
  topic: string,
  kind: 'inspection' | 'outcome',
  map: (record: LogRecord & Place) => T,
): Promise<TopicSample<T>> {
  const { decoder, mapping } = sampling
  const { partitions, found } = await newest(sampling, topic)
  await retrying(PATIENCE_MS, () => decoder.prepare(found, mapping))
  const fields = new Map<string, TopicSample<T>['fields'][number]>()
  const result: TopicSample<T> = {
    topic,
    partitions,
    rows: found.length,
    fields: [],
    mapped: [],
    withoutText: 0,
    deletions: 0,
    unreadable: {},
  }
  const countUnreadable = (error: Unreadable): void => {
    if (error instanceof Deletion) result.deletions++
    else {
      const { records = 0, example = error.message } = result.unreadable[error.code] ?? {}
      result.unreadable[error.code] = { records: records + 1, example }
    }
  }
  for (const record of found) {
    const values = ifReadable(() => decoder.unwrapped(kind, record.value, mapping, record))
    const key = record.key && { '@key': values?.key ?? record.key.toString() }
    for (const [path, text] of leavesOf({ ...(values && key), ...values?.fields })) {
      if (!fields.has(path) && fields.size < MOST_FIELDS) fields.set(path, { path, records: 0, example: '' })
      const field = fields.get(path)
      if (field && text !== '')
        Object.assign(field, { records: field.records + 1, example: field.example || text })
    }
    const mapped = ifReadable(() => map(record), countUnreadable)
    if (mapped) result.mapped.push(mapped)
    if (mapped && kind === 'inspection' && mapping.absence.text) result.withoutText++
  }
  return { ...result, fields: [...fields.values()] }
}

export function sampleReports(sampling: Sampling, topic: string): Promise<TopicSample<Inspection>> {
  const { decoder, mapping } = sampling
  return sample(sampling, topic, 'inspection', (record) => decoder.inspection(record.value, mapping, record))
}

export function sampleOutcomes(sampling: Sampling, topic: string): Promise<TopicSample<Outcome>> {
  const { decoder, mapping } = sampling
  return sample(sampling, topic, 'outcome', (record) => decoder.outcome(record.value, mapping, record))
}
