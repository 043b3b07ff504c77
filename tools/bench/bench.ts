// What all the measurements share: one broker, one set of records, one model of each preset.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Broker, Header, NewRecord } from '../../broker/broker.ts'
import { readToEnd } from '../../broker/read.ts'
import { standardTopics, type Topics, topicsOf } from '../../broker/topics.ts'
import type { Model } from '../../ml/model/model.ts'
import { decodeModel } from '../../ml/model/model-format.ts'
import { Decoder } from '../../schemas/codec/decoder.ts'
import { encodeAvro } from '../../schemas/codec/encoders.ts'
import type { Inspection, Prediction } from '../../schemas/records.ts'
import { RoleProcess } from '../rig/role-process.ts'
import type { Results } from './results.ts'

/** One for each core, which is what suits Spark best. */
export const PARTITIONS = 2
export const WINDOW = 100_000

/** A preset fitted on the reports, or `classes`: `general`, fitted on the first of `--sets`. */
export type Preset = 'spark' | 'default' | 'general' | 'classes'

export interface Bench {
  broker: Broker
  brokers: string
  folder: string
  python: string
  sparkJars: string
  /** Our `spark` model, exported for Spark to load. */
  sparkModel: string
  /** The user's file, and its labelled rows alone. */
  reports: Inspection[]
  labelled: (Inspection & { label: number })[]
  /** Folders of labelled text. */
  sets: string[]
  records: number
  /** In a backlog of which only the second half is measured. */
  warmRecords: number
  /** Before latency is measured. */
  warmUpSeconds: number
  repeats: number
  results: Results
}

export const modelPath = (folder: string, preset: Preset): string => join(folder, `${preset}.ssm`)

export const loadModel = ({ folder }: Bench, preset: Preset): Model =>
  decodeModel(readFileSync(modelPath(folder, preset)), preset)

export function streamscore(...args: (string | number)[]): Promise<void> {
  return new RoleProcess(args).succeeded()
}

/** A set of topics, and the flags that point a role at them. */
export interface Stream extends Topics {
  flags: string[]
}

let streams = 0

export async function newStream(bench: Bench, preset?: Preset, partitions = PARTITIONS): Promise<Stream> {
  const prefix = `bench${streams++}`
  const stream = { ...topicsOf(prefix), flags: ['--brokers', bench.brokers, '--prefix', prefix] }
  await bench.broker.ensureTopics(standardTopics(stream, partitions))
  if (preset) await streamscore('models', 'publish', modelPath(bench.folder, preset), ...stream.flags)
  return stream
}

/** The rows over and over, with fresh ids. */
export function cycled(rows: readonly Inspection[], from: number, to: number): Inspection[] {
  return Array.from({ length: to - from }, (_, i) => ({
    ...rows[(from + i) % rows.length],
    id: `b${from + i}`,
  }))
}

export function encoded(records: readonly Inspection[], headers?: readonly Header[]): NewRecord[] {
  return records.map((record) => ({
    key: Buffer.from(record.id),
    value: encodeAvro('inspection', record),
    headers,
  }))
}

/** With no dates, so that the latest to arrive are the newest in a trainer's window. */
export function undated(rows: readonly Inspection[]): Inspection[] {
  return rows.map((row) => ({ ...row, date: null }))
}

export async function fill(
  broker: Broker,
  topic: string,
  rows: readonly Inspection[],
  from: number,
  to: number,
  headers?: readonly Header[],
): Promise<void> {
  for (let next = from; next < to; next += 5000)
    await broker.append(topic, encoded(cycled(rows, next, Math.min(to, next + 5000)), headers))
}

export async function* predictionsIn(broker: Broker, topic: string): AsyncGenerator<Prediction[]> {
  const decoder = new Decoder()
  for await (const { records } of readToEnd(broker, topic))
    yield records.map(({ value }) => decoder.prediction(value))
}

/** The seconds that `work` takes. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now()
  await work()
  return (performance.now() - startedAt) / 1000
}
