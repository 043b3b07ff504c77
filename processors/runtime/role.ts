import { counter, topicLabel } from '../../base/telemetry/instruments.ts'
import type { Logger } from '../../base/telemetry/log.ts'
import { counted } from '../../base/text/terminal.ts'
import type { Batch, Broker } from '../../broker/broker.ts'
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

/** Gives a function that counts each batch a role reads, and reports records that it came too late for. */
export function intake({ role, log }: RoleContext): (batch: Batch) => void {
  const consumed = counter('messaging.client.consumed.messages')
  const lostRecords = counter('streamscore.lost_records')
  return ({ topic, partition, from, records, lost }) => {
    if (records.length > 0) consumed.add(records.length, { role, ...topicLabel(topic) })
    if (lost === 0) return
    lostRecords.add(lost, { role, topic })
    log.error(
      { topic, partition, offset: from, lost },
      `Retention removed ${counted(lost, 'record')} from ${topic} partition ${partition}, from offset ${from}, before they were read.`,
    )
  }
}
