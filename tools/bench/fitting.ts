// Hashing and fitting in memory, and the live trainer's refit of a full window.

import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { MAIN, RoleProcess } from '../rig/role-process.ts'
import { memoryMb } from '../rig/usage.ts'
import { until } from '../rig/wait.ts'
import { type Bench, cycled, fill, newStream, undated, WINDOW } from './bench.ts'
import { Peer } from './peer.ts'

const NEW_LABELS = 4000

type Fit = { seconds: number; intercept: number }

/** Reports a second, from when the trainer's window has its first until it has `size`. Its launch is not counted. */
async function catchingUp(trainer: RoleProcess, size: number): Promise<number> {
  const reach = async (least: number): Promise<{ held: number; seconds: number }> => {
    const probe = async (): Promise<number> => {
      const held = await trainer.metric('streamscore_window_size')
      return held >= least ? held : 0
    }
    return {
      held: await until(`a window of ${least}`, probe, 900_000, 50),
      seconds: performance.now() / 1000,
    }
  }
  const [from, to] = [await reach(1), await reach(size)]
  return (to.held - from.held) / (to.seconds - from.seconds)
}

export async function fit(bench: Bench): Promise<void> {
  const { labelled, results } = bench
  const rows = cycled(labelled, 0, WINDOW) as Bench['labelled']
  const path = join(bench.folder, 'examples.jsonl')
  writeFileSync(
    path,
    rows
      .map(
        ({ id, date, violations, results, label }) =>
          `${JSON.stringify({ id, date, violations, results, label })}\n`,
      )
      .join(''),
  )

  // Each system's first fit warms it up, and is not counted.
  const script = fileURLToPath(new URL('./fit-ours.js', import.meta.url))
  const { stdout } = await promisify(execFile)(process.execPath, [script, path, String(bench.repeats + 1)])
  const [{ intercept }, ...fits]: Fit[] = JSON.parse(stdout)
  for (const { seconds } of fits) results.add('fit, ours, s', seconds)

  for (const [name, command] of [
    ['Spark', 'fit_spark'],
    ['scikit-learn', 'fit_sklearn'],
    ['Vowpal Wabbit', 'fit_vw'],
  ]) {
    const peer = new Peer(bench, '4g')
    for (let run = 0; run <= bench.repeats; run++) {
      const answer = await peer.ask<Fit>(command, path)
      if (run > 0) results.add(`fit, ${name}, s`, answer.seconds)
      if (name === 'Spark' && !(Math.abs(answer.intercept - intercept) < 1e-8))
        throw new Error(`Spark's intercept is ${answer.intercept}, and ours ${intercept}.`)
    }
    await peer.close()
  }
}

/** A refit is the whole gate: a challenger, its holdout, and the model of the whole window. */
export async function refitOf(
  bench: Bench,
  name: string,
  { window, refits: repeats, main = MAIN }: { window: number; refits: number; main?: string },
): Promise<void> {
  const rows = undated(bench.labelled)
  const stream = await newStream(bench)
  await fill(bench.broker, stream.inspections, rows, 0, window)
  const trainer = new RoleProcess(
    [
      'train',
      '--port',
      0,
      '--window',
      window,
      '--refit-interval',
      '2s',
      // The last release has no audits.
      ...(main === MAIN ? ['--audit-interval', 'off'] : []),
      ...stream.flags,
    ],
    [],
    main,
  )
  bench.results.add(`${name}, catching up, records/s`, await catchingUp(trainer, window))
  let spent = 0
  for (let fits = 1; fits <= repeats + 1; fits++) {
    await until('a fit', async () => (await trainer.metric('streamscore_decisions_total')) >= fits, 900_000)
    const total = await trainer.metric('streamscore_fit_seconds_sum')
    bench.results.add(`${name}, ${fits === 1 ? 'first fit' : 'refit'}, s`, total - spent)
    spent = total
    if (fits <= repeats)
      await fill(
        bench.broker,
        stream.inspections,
        rows,
        window + (fits - 1) * NEW_LABELS,
        window + fits * NEW_LABELS,
      )
  }
  bench.results.add(`${name}, peak MB`, memoryMb(trainer.pid, 'peak'))
  await trainer.stop()
}

export function refit(bench: Bench): Promise<void> {
  return refitOf(bench, 'trainer', { window: WINDOW, refits: bench.repeats })
}

/** A trainer that keeps a tenth of the ids, on a backlog ten times its window. */
export async function sampled(bench: Bench): Promise<void> {
  const stream = await newStream(bench)
  await fill(bench.broker, stream.inspections, undated(bench.labelled), 0, 10 * WINDOW)
  const trainer = new RoleProcess(['train', '--port', 0, '--sample', 0.1, ...stream.flags])
  // Chance may keep a few hundred under the tenth.
  const rate = await catchingUp(trainer, 0.98 * WINDOW)
  bench.results.add('trainer, --sample 0.1, catching up, records/s', 10 * rate)
  await until('an audit', () => trainer.log.includes('Audited'), 900_000)
  bench.results.add('trainer, --sample 0.1, peak MB with an audit', memoryMb(trainer.pid, 'peak'))
  await trainer.stop()
}

export function tenfoldWindow(bench: Bench): Promise<void> {
  return refitOf(bench, 'trainer, tenfold', { window: 10 * WINDOW, refits: 1 })
}
