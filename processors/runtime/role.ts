import type { Logger } from '../../base/telemetry/log.ts'
import type { Broker } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import type { Health } from './health.ts'

/** What every role is given. */
export interface RoleContext {
  role: 'score' | 'train' | 'serve' | 'tail'
  broker: Broker
  topics: Topics
  decoder: Decoder
  log: Logger
  health: Health
}

/** Runs tasks side by side until `signal` aborts or one of them ends. Waits for all, then throws the first failure. */
export async function together(
  signal: AbortSignal,
  tasks: readonly ((signal: AbortSignal) => Promise<unknown>)[],
): Promise<void> {
  const stop = new AbortController()
  const stopping = AbortSignal.any([signal, stop.signal])
  const failures: unknown[] = []
  await Promise.all(
    tasks.map((task) =>
      task(stopping)
        .catch((error) => failures.push(error))
        .finally(() => stop.abort()),
    ),
  )
  if (failures.length > 0) throw failures[0]
}
