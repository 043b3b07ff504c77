// Files, the embedded log, and roles with nothing to do.
import { appendFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { csvLine } from '../../base/text/csv.ts'
import { sleep } from '../../base/waiting.ts'
import { EmbeddedBroker } from '../../broker/embedded/embedded-broker.ts'
import { topicsOf } from '../../broker/topics.ts'
import { OPTIONAL_FIELDS } from '../../schemas/records.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { cpuSeconds } from '../rig/usage.ts'
import { until } from '../rig/wait.ts'
import { type Bench, cycled, fill, modelPath, newStream, streamscore, timed } from './bench.ts'
import { drainWith, verify } from './throughput.ts'

const IDLE_SECONDS = 30
const SETTLE_MS = 15_000

export function writeCsv({ folder, reports, records }: Bench): string {
  const path = join(folder, 'reports.csv')
  const fields = ['id', 'violations', ...OPTIONAL_FIELDS] as const
  // Quoted by hand: csvLine would defuse a text that starts like a formula, and so change its score.
  const line = (cells: (string | null)[]): string =>
    `${cells.map((cell) => `"${(cell ?? '').replaceAll('"', '""')}"`).join()}\n`
  writeFileSync(path, csvLine(fields))
  for (let from = 0; from < records; from += 10_000) {
    const rows = cycled(reports, from, Math.min(records, from + 10_000))
    appendFileSync(path, rows.map((row) => line(fields.map((field) => row[field]))).join(''))
  }
  return path
}

export async function files(bench: Bench): Promise<void> {
  const { folder, records, results } = bench
  const file = writeCsv(bench)
  const model = modelPath(folder, 'spark')
  const rate = async (name: string, ...args: string[]): Promise<void> =>
    results.add(`${name}, records/s`, records / (await timed(() => streamscore(...args))))
  for (let run = 0; run < bench.repeats; run++) {
    await rate('predict, CSV to JSON', 'predict', model, file, '--json')
    await rate('produce, CSV to Kafka', 'produce', file, ...(await newStream(bench)).flags)

    const dataDir = join(folder, 'embedded')
    const stream = { ...topicsOf('streamscore'), flags: ['--data-dir', dataDir] }
    await rate('produce, CSV to the embedded log', 'produce', file, ...stream.flags)
    await streamscore('models', 'publish', model, ...stream.flags)
    const broker = new EmbeddedBroker(dataDir)
    results.add('drain, embedded log, records/s', records / (await drainWith(broker, stream)).seconds)
    await verify(bench, broker, stream.predictions, 'spark', records)
    await broker.close()
    rmSync(dataDir, { recursive: true })
  }
}

/** Each role on Kafka and on the embedded log, all at once, after a little work. */
export async function idle(bench: Bench): Promise<void> {
  const stream = await newStream(bench)
  await fill(bench.broker, stream.inspections, bench.reports, 0, 1000)
  const embedded = ['--data-dir', join(bench.folder, 'idle')]
  await streamscore('models', 'publish', modelPath(bench.folder, 'default'), ...embedded)
  const roles = Object.entries({ Kafka: stream.flags, 'embedded log': embedded }).flatMap(([log, flags]) =>
    ['score', 'train', 'serve'].map((role) => ({
      name: `${role} on ${log}`,
      process: new RoleProcess([role, '--port', 0, ...flags]),
    })),
  )
  for (const { name, process } of roles) await until(name, () => process.ready())
  await sleep(SETTLE_MS)
  const before = roles.map(({ process }) => cpuSeconds(process.pid))
  await sleep(IDLE_SECONDS * 1000)
  const shares = roles.map(({ process }, i) => (100 * (cpuSeconds(process.pid) - before[i])) / IDLE_SECONDS)
  for (const [i, { name }] of roles.entries()) bench.results.add(`idle, ${name}, % of a core`, shares[i])
  bench.results.add('idle, the busiest role, % of a core', Math.max(...shares))
  await Promise.all(roles.map(({ process }) => process.stop()))
}
