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

export interface Side {
  name: string
  output: string
  start(): Scorer
}

/** So short that all sides meet the same slow spells of the machine, and that no pause ends a session. */
const TURN_RECORDS = 50_000
/** The measure ends before the backlog does, so that as much is scored but unwritten at its end as at its start. */
const MEASURED = { from: 0.5, to: 0.95 }

interface Reading {
  /** Offsets stand for records. Transaction markers have offsets too, but add under one in a thousand. */
  written: number
  cpu: number
  /** Those of its own turns. */
  seconds: number
}

/** One side's way through the backlog. Between its turns its process is stopped. */
class Drain {
  readonly #bench: Bench
  readonly #side: Side
  readonly #scorer: Scorer
  readonly #readings: Reading[] = []
  #seconds = 0

  constructor(bench: Bench, side: Side) {
    this.#bench = bench
    this.#side = side
    this.#scorer = side.start()
  }

  async runTo(least: number): Promise<void> {
    const { child, pid } = this.#scorer
    const began = performance.now()
    child.kill('SIGCONT')
    for (; child.exitCode === null && child.signalCode === null; await sleep(50)) {
      const ranges = await this.#bench.broker.ranges(this.#side.output)
      const written = ranges.reduce((sum, range) => sum + range.highWatermark, 0)
      if (written < least) continue
      child.kill('SIGSTOP')
      this.#seconds += (performance.now() - began) / 1000
      this.#readings.push({ written, cpu: cpuSeconds(pid), seconds: this.#seconds })
      return
    }
    throw new Error(`${this.#side.name} ended early:\n${this.#scorer.log}`)
  }

  resume(): void {
    this.#scorer.child.kill('SIGCONT')
  }

  /** Adds its figures to the results, and ends its process once that has committed the rest. */
  async finish(records: number): Promise<void> {
    const { broker, results } = this.#bench
    const { name, output } = this.#side
    const [from, to] = [MEASURED.from, MEASURED.to].map(
      (share) => this.#readings.find(({ written }) => written >= share * records) as Reading,
    )
    if (to.written - from.written < records / 4)
      throw new Error(`${name}: the backlog is too short to measure.`)
    results.add(`${name}, records/CPU-s`, (to.written - from.written) / (to.cpu - from.cpu))
    results.add(`${name}, records/s`, (to.written - from.written) / (to.seconds - from.seconds))
    await until('the last commit', async () => {
      let committed = 0
      for await (const batch of readToEnd(broker, output)) committed += batch.records.length
      return committed >= records
    })
    results.add(`${name}, peak MB`, memoryMb(this.#scorer.pid, 'peak'))
    await this.#scorer.stop()
  }
}

/** Takes the sides through a backlog of `records` each, in turns. Put the slowest to start first. */
export async function drainWarm(bench: Bench, sides: readonly Side[], records: number): Promise<void> {
  const marks = [MEASURED.from * records, MEASURED.to * records]
  if (sides.length > 1) for (let mark = TURN_RECORDS; mark < marks[1]; mark += TURN_RECORDS) marks.push(mark)
  const drains: Drain[] = []
  for (const side of sides) {
    const drain = new Drain(bench, side)
    drains.push(drain)
    await drain.runTo(1)
  }
  for (const mark of new Set(marks.sort((a, b) => a - b))) for (const drain of drains) await drain.runTo(mark)
  for (const drain of drains) drain.resume()
  for (const drain of drains) await drain.finish(records)
}
