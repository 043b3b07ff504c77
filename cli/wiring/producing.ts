import { counter, topicLabel } from '../../base/telemetry/instruments.ts'
import { counted } from '../../base/text/terminal.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Kind } from '../../schemas/codec/avro-schemas.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import type { Values } from '../options/option.ts'
import { note } from '../output/print.ts'
import { type Connection, type ConnectionOptions, withConnection } from './connect.ts'
import { listenIfAsked, type portOptions, reportTroubles, withTelemetry } from './service.ts'

/** What the broker has acknowledged. */
export class Published {
  readonly totals = { report: 0, outcome: 0 }
  readonly #topics: Topics
  readonly #sent = counter('messaging.client.sent.messages')

  constructor(topics: Topics) {
    this.#topics = topics
  }

  add(kind: 'report' | 'outcome', count: number): void {
    this.totals[kind] += count
    this.#sent.add(count, topicLabel(kind === 'report' ? this.#topics.inspections : this.#topics.outcomes))
  }

  toString(): string {
    return `${counted(this.totals.report, 'report')} and ${counted(this.totals.outcome, 'outcome')}`
  }
}

/** Runs the `produce` role with its metrics and probes, and says what it published however it ends. */
export function withProducer(
  options: ConnectionOptions & Values<typeof portOptions> & { kinds?: readonly Kind[] },
  use: (connection: Connection & { encoders: Encoders }, published: Published) => Promise<void>,
): Promise<void> {
  return withTelemetry(options.port, (metrics) =>
    withConnection(
      { ...options, isRole: true, access: 'produce' },
      options.kinds ?? ['inspection', 'outcome'],
      async (connection) => {
        const { broker, topics, writes, log } = connection
        // A producer may wait on its source for any time, and exits when a write cannot be delivered.
        const operations = { metrics, live: () => ({ ok: true }), ready: () => writes.untroubled() }
        reportTroubles(new Map([['produce', writes]]))
        await listenIfAsked({ operations, log }, options)
        const published = new Published(topics)
        await use(connection, published).finally(() => note(`Published ${published} to ${broker.location}.`))
      },
    ),
  )
}
