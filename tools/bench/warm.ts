// The second half of a backlog, by when a JVM and V8 have both compiled their hot code.
import type { ChildProcess } from 'node:child_process'
import { sleep } from '../../base/waiting.ts'
import { readToEnd } from '../../broker/read.ts'
import { cpuSeconds, memoryMb } from '../rig/usage.ts'
import { until } from '../rig/wait.ts'
import type { Bench } from './bench.ts'

interface Scorer {
  child: ChildProcess
  pid: number
  log: string
  stop(): Promise<unknown>
}

/** Follows a scorer through a backlog of `records`, adds its figures to the results, and stops it. */
export async function drainWarm(
  { broker, results }: Bench,
  name: string,
  scorer: Scorer,
  output: string,
  records: number,
): Promise<void> {
  /** Offsets stand for records. Transaction markers have offsets too, but add under one in a thousand. */
  const reach = async (least: number): Promise<{ written: number; cpu: number; seconds: number }> => {
    for (; scorer.child.exitCode === null && scorer.child.signalCode === null; await sleep(50)) {
      const written = (await broker.ranges(output)).reduce((sum, range) => sum + range.highWatermark, 0)
      if (written >= least) return { written, cpu: cpuSeconds(scorer.pid), seconds: performance.now() / 1000 }
    }
    throw new Error(`${name} ended early:\n${scorer.log}`)
  }
  const from = await reach(records / 2)
  const to = await reach(records)
  if (to.written - from.written < records / 4)
    throw new Error(`${name}: the backlog is too short to measure.`)
  results.add(`${name}, records/CPU-s`, (to.written - from.written) / (to.cpu - from.cpu))
  results.add(`${name}, records/s`, (to.written - from.written) / (to.seconds - from.seconds))
  results.add(`${name}, peak MB`, memoryMb(scorer.pid, 'peak'))
  await until('the last commit', async () => {
    let committed = 0
    for await (const batch of readToEnd(broker, output)) committed += batch.records.length
    return committed >= records
  })
  await scorer.stop()
}
