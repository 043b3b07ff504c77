import { PATIENCE_MS } from '../broker/read.ts'
import { retrying, within } from '../broker/waiting.ts'
import { Health, type Probe } from '../processors/health.ts'
import { ModelStore } from '../processors/models/model-store.ts'
import type { RoleContext } from '../processors/role.ts'
import { type Operations, serveOperations, urlOf } from '../server/operations.ts'
import { gauge } from '../telemetry/instruments.ts'
import { wantsOtlp } from '../telemetry/otlp.ts'
import { type Connection, type ConnectionOptions, connectionOptions, withBroker } from './connect.ts'
import { defaulted, duration, integer, optional, text, toggle, type Values } from './option.ts'
import { stopSignal } from './signals.ts'

export const serviceOptions = {
  host: defaulted('ADDRESS', 'the address to listen on', text, '127.0.0.1'),
  port: optional('N', 'serve /metrics, /healthz and /readyz on this port', integer(0, 65_535)),
  stallTimeout: defaulted('AGE', 'how long without progress before /healthz fails', duration, '2m'),
  ...connectionOptions,
}

export const untilIdleOption = { untilIdle: toggle('finish what is in the topics, then exit') }

export type ServiceOptions = Values<typeof serviceOptions> & ConnectionOptions

/** What the long-running roles of one process share. */
export interface Service extends Connection {
  /** Aborts on Ctrl-C and SIGTERM. */
  signal: AbortSignal
  /** Already read to its end. */
  store: ModelStore
  operations: Operations
  /** A role's context. Its health joins the process's probes. */
  role(name: RoleContext['role']): RoleContext
}

export async function withService(
  options: ServiceOptions,
  use: (service: Service) => Promise<void>,
): Promise<void> {
  const signal = stopSignal()
  const { env } = process
  // The SDK takes a fifth of a second to load, which is wasted if nothing can read it.
  const observed = options.port !== undefined || wantsOtlp('METRICS', env) || wantsOtlp('TRACES', env)
  const telemetry = observed ? await (await import('../telemetry/sdk.ts')).startTelemetry(env) : undefined

  const healths = new Map<string, Health>()
  const worst = (probe: 'live' | 'ready'): Probe => {
    for (const [role, health] of healths) {
      const { ok, reason } = health[probe]()
      if (!ok) return { ok, reason: `${role}: ${reason}` }
    }
    return { ok: true }
  }
  const operations: Operations = {
    metrics: async () => (await telemetry?.metrics()) ?? '',
    live: () => worst('live'),
    ready: () => (signal.aborted ? { ok: false, reason: 'Stopping.' } : worst('ready')),
  }
  gauge('streamscore.idle_seconds', (report) => {
    for (const [role, health] of healths) report(health.secondsSinceProgress, { role })
  })

  try {
    await withBroker(options, async (connection) => {
      const { broker, topics, decoder } = connection
      const store = await retrying(PATIENCE_MS, () => new ModelStore(broker, topics.models).refresh())
      const role = (name: RoleContext['role']): RoleContext => {
        const log = connection.log.child({ role: name })
        const health = new Health(log, options.stallTimeout)
        healths.set(name, health)
        return { role: name, broker, topics, decoder, log, health }
      }
      await use({ ...connection, signal, store, operations, role })
    })
  } finally {
    if (telemetry) await within(3000, telemetry.shutdown())
  }
}

/** Opens the port of a scorer or a trainer, if it was given one. It closes with the process. */
export async function listenIfAsked(
  { operations, log }: Service,
  { host, port }: ServiceOptions,
): Promise<void> {
  if (port === undefined) return
  const url = urlOf((await serveOperations(operations, host, port)).unref())
  log.info({ url }, `Metrics and probes are at ${url}.`)
}
