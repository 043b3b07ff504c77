// Draining a backlog, Kafka to Kafka.
import { sleep } from '../../base/waiting.ts'
import type { Broker } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import { backlog } from '../../processors/scorer/backlog.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { cpuSeconds, memoryMb } from '../rig/usage.ts'
import { until } from '../rig/wait.ts'
import { type Bench, fill, loadModel, newStream, type Preset, predictionsIn, timed } from './bench.ts'
import { Peer } from './peer.ts'

/** Fails unless the topic has one prediction for each record, with the probability that the model gives offline. */
export async function verify(
  bench: Bench,
  broker: Broker,
  topic: string,
  preset: Preset,
  records: number,
): Promise<void> {
  const model = loadModel(bench, preset)
  const expected = bench.reports.map((report) => model.score(report).probability[0])
  const seen = new Uint8Array(records)
  await until(
    'open transactions to end',
    async () => (await broker.ranges(topic)).reduce((sum, { end }) => sum + end, 0) >= records,
  )
  for await (const predictions of predictionsIn(broker, topic)) {
    for (const { id, probability } of predictions) {
      const number = Number(id.slice(1))
      seen[number]++
      if (!(Math.abs(probability[0] - expected[number % expected.length]) < 1e-9))
        throw new Error(`${topic} is wrong about ${id}.`)
    }
  }
  if (seen.some((times) => times !== 1)) throw new Error(`${topic} has lost or doubled records.`)
}

/** Starts scorers on a backlog. Everything from their launch is counted, where Spark's start and warm-up are not. */
export async function drainWith(
  broker: Broker,
  stream: Topics & { flags: string[] },
  scorers = 1,
): Promise<{ seconds: number; cpu: number; peakMb: number }> {
  const roles = Array.from(
    { length: scorers },
    () => new RoleProcess(['score', '--port', 0, ...stream.flags]),
  )
  const seconds = await timed(async () => {
    while ((await backlog(broker, stream).catch(() => 1)) > 0) {
      if (roles.some(({ child }) => child.exitCode !== null))
        throw new Error(roles.map(({ log }) => log).join('\n'))
      await sleep(50)
    }
  })
  const cpu = roles.reduce((sum, { pid }) => sum + cpuSeconds(pid), 0)
  const peakMb = memoryMb(roles[0].pid, 'peak')
  await Promise.all(roles.map((role) => role.stop()))
  return { seconds, cpu, peakMb }
}

async function ours(bench: Bench, name: string, preset: Preset, records: number, scorers = 1): Promise<void> {
  const { broker, reports, results } = bench
  const stream = await newStream(bench, preset)
  await fill(broker, stream.inspections, reports, 0, records)
  const { seconds, cpu, peakMb } = await drainWith(broker, stream, scorers)
  await verify(bench, broker, stream.predictions, preset, records)
  results.add(`${name}, records/CPU-s`, records / cpu)
  results.add(`${name}, records/s`, records / seconds)
  results.add(`${name}, peak MB`, peakMb)
}

/** The systems take turns, so that a slow spell of the machine falls on both. Spark is idle between its own. */
export async function drain(bench: Bench): Promise<void> {
  const { broker, reports, records, results } = bench
  const { inspections } = await newStream(bench)
  await fill(broker, inspections, reports, 0, records)
  const peer = new Peer(bench)
  await peer.ask('drain', inspections, (await newStream(bench)).predictions)
  for (let run = 0; run < bench.repeats; run++) {
    await ours(bench, 'drain, spark preset', 'spark', records)
    await ours(bench, 'drain, default preset', 'default', records)
    const { predictions } = await newStream(bench)
    const cpuBefore = peer.cpuSeconds
    const seconds = await timed(() => peer.ask('drain', inspections, predictions))
    results.add('drain, Spark, records/CPU-s', records / (peer.cpuSeconds - cpuBefore))
    results.add('drain, Spark, records/s', records / seconds)
    results.add('drain, Spark, peak MB', peer.peakMb)
    await verify(bench, broker, predictions, 'spark', records)
  }
  await peer.close()
}

export async function twoScorers(bench: Bench): Promise<void> {
  for (let run = 0; run < bench.repeats; run++)
    await ours(bench, 'drain, spark preset, two scorers', 'spark', bench.records, 2)
}

export function tenfoldRecords(bench: Bench): Promise<void> {
  return ours(bench, 'drain, spark preset, tenfold', 'spark', 10 * bench.records)
}
