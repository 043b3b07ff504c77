// Against Kafka Streams: a backlog, and latency at a steady rate.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { provenanceHeaders } from '../../schemas/codec/provenance.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import { inspection } from '../../schemas/records.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { quantile } from '../rig/statistics.ts'
import { type Bench, fill, loadModel, modelPath, newStream, type Preset, streamscore } from './bench.ts'
import { readLabelledTexts } from './labelled-texts.ts'
import { RUN_SECONDS, steadily } from './latency.ts'
import type { Target } from './results.ts'
import { buildStreamsPeer, StreamsPeer } from './streams-peer.ts'
import { verify } from './throughput.ts'
import { drainWarm, type Side } from './warm.ts'

/** Our default. */
const LATENCY_PARTITIONS = 6
/** Kafka Streams' own default under exactly-once, and a shorter one that suits latency. */
const COMMIT_MS = { backlog: 100, latency: 10 }
/** So short that both sides meet the same slow spells of the machine. */
const TURN_SECONDS = 3
const THEIRS = 'Kafka Streams'

const ratio = (ours: string, measure: string): [string, string] => [
  `warm, ${ours} preset, ${measure}`,
  `warm, ${THEIRS}, ${measure}`,
]

export const STREAMS_TARGETS: Target[] = [
  {
    name: `records per CPU-second, spark preset, times ${THEIRS}`,
    of: ratio('spark', 'records/CPU-s'),
    atLeast: 2,
  },
  { name: `the same, default preset, times ${THEIRS}`, of: ratio('default', 'records/CPU-s'), atLeast: 1.2 },
  { name: `our peak memory over that of ${THEIRS}`, of: ratio('spark', 'peak MB'), under: 0.7 },
  {
    name: `the p99 of ${THEIRS} over ours, on 6 partitions`,
    of: [`6 partitions, ${THEIRS}, p99 ms`, '6 partitions, ours, p99 ms'],
    atLeast: 1,
  },
]

/** A side, and the model that its predictions must agree with. */
type Checked = Side & { preset: Preset }

async function ourSide(bench: Bench, preset: Preset, input: string): Promise<Checked> {
  const { predictions: output, flags } = await newStream(bench, preset)
  const start = (): RoleProcess =>
    new RoleProcess(['score', '--port', 0, '--topic', `inspections=${input}`, ...flags])
  return { name: `warm, ${preset} preset`, output, start, preset }
}

async function drainChecked(bench: Bench, sides: readonly Checked[], records: number): Promise<void> {
  await drainWarm(bench, sides, records)
  for (const { output, preset } of sides) await verify(bench, bench.broker, output, preset, records)
}

async function ourBacklog(bench: Bench, preset: Preset, input: string, records: number): Promise<void> {
  await drainChecked(bench, [await ourSide(bench, preset, input)], records)
}

/** All read one topic. */
async function backlog(bench: Bench, classPath: string): Promise<void> {
  const { broker, reports, warmRecords: records } = bench
  const { inspections: input } = await newStream(bench)
  await fill(broker, input, reports, 0, records)
  for (let run = 0; run < bench.repeats; run++) {
    const { predictions: output } = await newStream(bench)
    const start = (): StreamsPeer =>
      new StreamsPeer(bench, classPath, { input, output, commitMs: COMMIT_MS.backlog })
    const ours = [await ourSide(bench, 'spark', input), await ourSide(bench, 'default', input)]
    await drainChecked(bench, [{ name: `warm, ${THEIRS}`, output, start, preset: 'spark' }, ...ours], records)
  }
}

/** Each is idle during the other's turn. */
async function latency(bench: Bench, classPath: string): Promise<void> {
  const ours = await newStream(bench, 'spark', LATENCY_PARTITIONS)
  const theirs = await newStream(bench, undefined, LATENCY_PARTITIONS)
  const topics = { input: theirs.inspections, output: theirs.predictions }
  const running = [
    new RoleProcess(['score', '--port', 0, ...ours.flags]),
    new StreamsPeer(bench, classPath, { ...topics, commitMs: COMMIT_MS.latency }),
  ]
  const sides = Object.entries({ ours, [THEIRS]: theirs })
  const inTurns = async (seconds: number): Promise<Record<string, number[]>> => {
    const latencies: Record<string, number[]> = { ours: [], [THEIRS]: [] }
    // They take turns to go first too, because the broker gets quicker as it goes.
    for (let done = 0; done < seconds; done += TURN_SECONDS, sides.reverse())
      for (const [name, stream] of sides)
        latencies[name].push(...(await steadily(bench, stream, bench.reports, TURN_SECONDS)))
    return latencies
  }
  await inTurns(bench.warmUpSeconds)
  for (let run = 0; run < bench.repeats; run++) {
    for (const [name, latencies] of Object.entries(await inTurns(RUN_SECONDS))) {
      bench.results.add(`6 partitions, ${name}, p50 ms`, quantile(latencies, 0.5))
      bench.results.add(`6 partitions, ${name}, p99 ms`, quantile(latencies, 0.99))
    }
  }
  await Promise.all(running.map((each) => each.stop()))
}

export async function streams(bench: Bench): Promise<void> {
  const classPath = await buildStreamsPeer(bench)
  await backlog(bench, classPath)
  await latency(bench, classPath)
}

/** The `general` preset, which has no peer, on a fifth of the backlog. */
export async function general(bench: Bench): Promise<void> {
  const records = Math.ceil(bench.warmRecords / 5)
  const { inspections } = await newStream(bench)
  await fill(bench.broker, inspections, bench.reports, 0, records)
  for (let run = 0; run < bench.repeats; run++) await ourBacklog(bench, 'general', inspections, records)
}

/** The same preset with many classes, on the held-out texts of the first of `--sets`. */
export async function classes(given: Bench): Promise<void> {
  const [set] = given.sets
  if (!set) return
  const config = join(given.folder, 'classes.yaml')
  const dataset = { id: false, text: 'text', label: { column: 'label' }, classes: 'auto' }
  writeFileSync(config, JSON.stringify({ preset: 'general', dataset }))
  await streamscore(
    'fit',
    join(set, 'train.csv'),
    '--config',
    config,
    '--out',
    modelPath(given.folder, 'classes'),
  )
  const texts = readLabelledTexts(join(set, 'test.csv'))
  const bench = { ...given, reports: texts.map(({ text }) => inspection({ id: '', violations: text })) }
  const records = Math.ceil(bench.warmRecords / 5)
  const { inspections } = await newStream(bench)
  const headers = provenanceHeaders(Mapping.of(loadModel(bench, 'classes')).provenance)
  await fill(bench.broker, inspections, bench.reports, 0, records, headers)
  for (let run = 0; run < bench.repeats; run++) await ourBacklog(bench, 'classes', inspections, records)
}
