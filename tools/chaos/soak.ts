// Runs every role under steady load with refits, and checks that no role's memory keeps growing.
import { once } from 'node:events'
import type { Writable } from 'node:stream'
import { table } from '../../base/text/table.ts'
import { sleep } from '../../base/waiting.ts'
import { syntheticInspections } from '../../producers/sample/generate.ts'
import { startKafka } from '../rig/kafka.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { median } from '../rig/statistics.ts'
import { memoryMb } from '../rig/usage.ts'

const PER_SECOND = 1000
const SAMPLE_MS = 5000
/** From the second quarter to the last. The window fills within the first, and heaps breathe by about this much. */
const ALLOWED_GROWTH = 1.1

async function pour(into: Writable, signal: AbortSignal): Promise<void> {
  const reports = [...syntheticInspections()]
  for (let id = 0; !signal.aborted; id++) {
    const { extra: _, date: __, ...report } = reports[id % reports.length]
    if (!into.write(`${JSON.stringify({ ...report, id: String(id) })}\n`))
      await once(into, 'drain', { signal }).catch(() => {})
  }
}

/** Whether memory stayed flat. */
export async function soak(durationMs: number): Promise<boolean> {
  const kafka = await startKafka()
  const start = (...args: (string | number)[]): RoleProcess =>
    new RoleProcess([...args, '--brokers', kafka.brokers])
  const roles = {
    produce: start('produce', '-', '--rate', PER_SECOND, '--label-delay', '5s'),
    score: start('score', '--port', 0),
    // So that the whole window has been audited, and `serve` holds that audit, within the first quarter.
    train: start('train', '--port', 0, '--audit-interval', '2m'),
    serve: start('serve', '--port', 0),
  }
  const over = AbortSignal.timeout(durationMs)
  const samples: number[][] = []
  try {
    void pour(roles.produce.child.stdin?.on('error', () => {}) as Writable, over)
    while (!over.aborted) {
      samples.push(Object.values(roles).map(({ pid }) => memoryMb(pid, 'now')))
      await (await fetch(`${await roles.serve.url()}/v1/stats`)).text()
      await sleep(SAMPLE_MS, over)
    }
    const quarter = Math.ceil(samples.length / 4)
    const medians = Object.keys(roles).map((_, role) =>
      [0, 1, 2, 3].map((i) => median(samples.slice(i * quarter, (i + 1) * quarter).map((row) => row[role]))),
    )
    console.log(
      table(
        ['median MB', '1st quarter', '2nd', '3rd', '4th', 'peak'],
        Object.entries(roles).map(([name, { pid }], role) => [
          name,
          ...[...medians[role], memoryMb(pid, 'peak')].map(Math.round),
        ]),
      ),
    )
    const [scored, refits, window] = await Promise.all([
      roles.score.metric('streamscore_predictions_total'),
      roles.train.metric('streamscore_decisions_total'),
      roles.train.metric('streamscore_window_size'),
    ])
    console.log(`${scored} predictions, ${refits} refits, ${window} reports in the window.`)
    return refits > 1 && medians.every(([, second, , fourth]) => fourth <= second * ALLOWED_GROWTH)
  } finally {
    await Promise.all(Object.values(roles).map((role) => role.stop('SIGKILL')))
    await kafka.stop()
  }
}
