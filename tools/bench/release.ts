// Against the last release, taking turns: the portal's JSON, the trainer, and `produce`.
import type { Inspection } from '../../schemas/records.ts'
import { RELEASE, releasedMain } from '../rig/released.ts'
import { MAIN, RoleProcess } from '../rig/role-process.ts'
import { type Bench, cycled, newStream, timed, WINDOW } from './bench.ts'
import { refitOf } from './fitting.ts'
import { writeCsv } from './one-machine.ts'
import type { Target } from './results.ts'
import { verify } from './throughput.ts'
import { drainWarm } from './warm.ts'

const ratio = (measure: string): [string, string] => [`ours, ${measure}`, `${RELEASE}, ${measure}`]

export const RELEASE_TARGETS: Target[] = [
  { name: `scoring the portal's JSON, times ${RELEASE}`, of: ratio('JSON, records/CPU-s'), atLeast: 2.5 },
  {
    name: `the trainer catching up, times ${RELEASE}`,
    of: ratio('trainer, catching up, records/s'),
    atLeast: 1.5,
  },
  { name: `the trainer's peak memory over that of ${RELEASE}`, of: ratio('trainer, peak MB'), under: 1.1 },
  { name: `produce from CSV, times ${RELEASE}`, of: ratio('produce, records/s'), atLeast: 1.5 },
]

/** A row as Socrata gives it: under its own names, and without the fields that are empty. */
function portalJson({ latitude, longitude, ...report }: Inspection): Buffer {
  const address = JSON.stringify({ address: '', city: '', state: '', zip: '' })
  const row = {
    inspection_id: report.id,
    dba_name: report.name,
    aka_name: report.akaName,
    license_: report.license,
    facility_type: report.facilityType,
    risk: report.risk,
    address: report.address,
    city: report.city,
    state: report.state,
    zip: report.zip,
    inspection_date: report.date && `${report.date}T00:00:00.000`,
    inspection_type: report.inspectionType,
    results: report.results,
    violations: report.violations,
    latitude,
    longitude,
    location: latitude && { latitude, longitude, human_address: address },
  }
  return Buffer.from(JSON.stringify(Object.fromEntries(Object.entries(row).filter(([, value]) => value))))
}

async function scoreJson(bench: Bench, name: string, main: string): Promise<void> {
  const { broker, reports, records } = bench
  const stream = await newStream(bench, 'spark')
  for (let from = 0; from < records; from += 5000) {
    const rows = cycled(reports, from, Math.min(records, from + 5000))
    await broker.append(
      stream.inspections,
      rows.map((row) => ({ key: Buffer.from(row.id), value: portalJson(row) })),
    )
  }
  const start = (): RoleProcess => new RoleProcess(['score', '--port', 0, ...stream.flags], [], main)
  await drainWarm(bench, [{ name: `${name}, JSON`, output: stream.predictions, start }], records)
  await verify(bench, broker, stream.predictions, 'spark', records)
}

async function produce(bench: Bench, name: string, main: string, file: string): Promise<void> {
  const { flags } = await newStream(bench)
  const seconds = await timed(() => new RoleProcess(['produce', file, ...flags], [], main).succeeded())
  bench.results.add(`${name}, produce, records/s`, bench.records / seconds)
}

export async function release(bench: Bench): Promise<void> {
  const builds = Object.entries({ ours: MAIN, [RELEASE]: await releasedMain() })
  const file = writeCsv(bench)
  for (let run = 0; run < bench.repeats; run++) {
    for (const [name, main] of builds) await scoreJson(bench, name, main)
    for (const [name, main] of builds)
      await refitOf(bench, `${name}, trainer`, { window: WINDOW, refits: 1, main })
    for (const [name, main] of builds) await produce(bench, name, main, file)
  }
}
