// From send to committed read at a steady rate, and from launch to the first prediction.
import { sleep } from '../../base/waiting.ts'
import { backlog } from '../../processors/scorer/backlog.ts'
import type { Inspection } from '../../schemas/records.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { quantile } from '../rig/statistics.ts'
import { until } from '../rig/wait.ts'
import { type Bench, cycled, encoded, fill, newStream, type Stream, timed, undated, WINDOW } from './bench.ts'
import { Peer } from './peer.ts'

const PER_SECOND = 1000
const TICK_MS = 5
export const RUN_SECONDS = 15

let nextId = 10_000_000

/** Each record's milliseconds. They count from when it was due, so that a slow sender hides nothing. */
export async function steadily(
  { broker }: Bench,
  stream: Stream,
  rows: readonly Inspection[],
  seconds: number,
): Promise<number[]> {
  const first = nextId
  nextId += seconds * PER_SECOND
  const records = encoded(cycled(rows, first, nextId))
  const reader = broker.reader()
  for (const { partition, end } of await broker.ranges(stream.predictions))
    reader.seek({ topic: stream.predictions, partition, offset: end })
  const perTick = (PER_SECOND * TICK_MS) / 1000
  const startedAt = performance.now() + 100
  const dueAt = (index: number): number => startedAt + Math.floor(index / perTick) * TICK_MS

  const send = async (): Promise<void> => {
    const writes: Promise<void>[] = []
    for (let index = 0; index < records.length; index += perTick) {
      if (dueAt(index) > performance.now()) await sleep(Math.ceil(dueAt(index) - performance.now()))
      writes.push(broker.append(stream.inspections, records.slice(index, index + perTick)))
    }
    await Promise.all(writes)
  }
  const latencies: number[] = []
  const receive = async (): Promise<void> => {
    while (latencies.length < records.length) {
      if (performance.now() > dueAt(records.length) + 120_000) throw new Error('Predictions stopped coming.')
      for (const batch of await reader.poll(1000)) {
        const indexes = batch.records
          .map(({ key }) => Number(String(key).slice(1)) - first)
          .filter((index) => index >= 0)
        for (const index of indexes) latencies.push(performance.now() - dueAt(index))
      }
    }
  }
  await Promise.all([send(), receive()]).finally(() => reader.close())
  return latencies
}

async function measure(
  bench: Bench,
  name: string,
  stream: Stream,
  rows: readonly Inspection[],
  after?: () => Promise<void>,
): Promise<void> {
  await steadily(bench, stream, rows, bench.warmUpSeconds)
  for (let run = 0; run < bench.repeats; run++) {
    const latencies = await steadily(bench, stream, rows, RUN_SECONDS)
    bench.results.add(`latency, ${name}, p50 ms`, quantile(latencies, 0.5))
    bench.results.add(`latency, ${name}, p99 ms`, quantile(latencies, 0.99))
    await after?.()
  }
}

export async function latency(bench: Bench): Promise<void> {
  const stream = await newStream(bench, 'spark')
  const scorer = new RoleProcess(['score', '--port', 0, ...stream.flags])
  await measure(bench, 'ours', stream, bench.reports)
  await scorer.stop()
}

export async function latencySpark(bench: Bench): Promise<void> {
  const stream = await newStream(bench)
  const peer = new Peer(bench)
  await peer.ask('follow', stream.inspections, stream.predictions)
  await measure(bench, 'Spark', stream, bench.reports)
  await peer.ask('stop')
  await peer.close()
}

/** `run` with a full window of the default preset, refitting without a pause. */
async function busyService(
  bench: Bench,
  ...flags: string[]
): Promise<{ rows: Inspection[]; stream: Stream; service: RoleProcess }> {
  const rows = undated(bench.labelled)
  const stream = await newStream(bench)
  await fill(bench.broker, stream.inspections, rows, 0, WINDOW)
  const service = new RoleProcess(['run', '--port', 0, '--refit-interval', '0', ...flags, ...stream.flags])
  await until('the backlog', async () => (await backlog(bench.broker, stream)) === 0, 300_000)
  return { rows, stream, service }
}

/** Audits follow one another, with only a refit between them. */
export async function latencyDuringAudit(bench: Bench): Promise<void> {
  const { rows, stream, service } = await busyService(bench, '--audit-interval', '0')
  await measure(bench, 'run during audits', stream, rows)
  if (!service.log.includes('Audited')) throw new Error('No audit ended during the runs.')
  await service.stop()
}

export async function latencyDuringRefit(bench: Bench): Promise<void> {
  const { rows, stream, service } = await busyService(bench, '--audit-interval', 'off')
  let fits = 0
  await measure(bench, 'run during refits', stream, rows, async () => {
    const before = fits
    fits = await service.metric('streamscore_fit_seconds_count')
    if (fits === before) throw new Error('No refit ended during the run.')
  })
  await service.stop()
}

export async function launch(bench: Bench): Promise<void> {
  const firstPrediction = async (stream: Stream): Promise<void> => {
    while ((await bench.broker.ranges(stream.predictions)).every(({ end }) => end === 0)) await sleep(10)
  }
  for (let run = 0; run < bench.repeats; run++) {
    const [ours, theirs] = [await newStream(bench, 'spark'), await newStream(bench)]
    for (const { inspections } of [ours, theirs]) await fill(bench.broker, inspections, bench.reports, 0, 100)
    const scorer = new RoleProcess(['score', '--port', 0, ...ours.flags])
    bench.results.add('launch, ours, s', await timed(() => firstPrediction(ours)))
    await scorer.stop()
    const peer = new Peer(bench)
    bench.results.add(
      'launch, Spark, s',
      await timed(() =>
        peer.ask('follow', theirs.inspections, theirs.predictions).then(() => firstPrediction(theirs)),
      ),
    )
    await peer.ask('stop')
    await peer.close()
  }
}
