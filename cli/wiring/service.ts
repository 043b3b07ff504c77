import { gauge } from '../../base/telemetry/instruments.ts'
import { wantsOtlp } from '../../base/telemetry/otlp.ts'
import { retrying, within } from '../../base/waiting.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import { ModelStore } from '../../processors/models/model-store.ts'
import { Health, type Probe } from '../../processors/runtime/health.ts'
import type { RoleContext } from '../../processors/runtime/role.ts'
import { CAUSES } from '../../processors/runtime/troubles.ts'
import { type Operations, serveOperations, urlOf } from '../../server/operations.ts'
import { defaulted, duration, integer, optional, text, toggle, type Values } from '../options/option.ts'
import { type Connection, type ConnectionOptions, connectionOptions, withBroker } from './connect.ts'
import { stopSignal } from './signals.ts'

export const portOptions = {
  host: defaulted('ADDRESS', 'the address to listen on', text, '127.0.0.1'),
  port: optional('N', 'serve /metrics, /healthz and /readyz on this port', integer(0, 65_535)),
}

export const serviceOptions = {
  ...portOptions,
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

/** Starts the SDK if anything can read it, since it is slow to load, and flushes it afterwards. */
export async function withTelemetry(
  port: number | undefined,
  use: (metrics: Operations['metrics']) => Promise<void>,
): Promise<void> {
  const { env } = process
  if (port === undefined && !wantsOtlp('METRICS', env) && !wantsOtlp('TRACES', env))
    return use(async () => '')
  const telemetry = await (await import('../../base/telemetry/sdk.ts')).startTelemetry(env)
  try {
    await use(telemetry.metrics)
  } finally {
    await within(3000, telemetry.shutdown())
  }
}

export function reportTroubles(healths: ReadonlyMap<string, Health>): void {
  gauge('streamscore.trouble', (report) => {
    for (const [role, { troubles }] of healths)
      for (const cause of CAUSES) report(Number(troubles.has(cause)), { role, cause })
  })
}

export async function withService(
  options: ServiceOptions,
  use: (service: Service) => Promise<void>,
): Promise<void> {
  const signal = stopSignal()
  const healths = new Map<string, Health>()
  const worst = (probe: 'live' | 'ready'): Probe => {
    for (const [role, health] of healths) {
      const { ok, reason } = health[probe]()
      if (!ok) return { ok, reason: `${role}: ${reason}` }
    }
    return { ok: true }
  }

  await withTelemetry(options.port, (metrics) =>
    withBroker({ ...options, isRole: true }, async (connection) => {
      const { broker, topics, decoder } = connection
      const operations: Operations = {
        metrics,
        live: () => worst('live'),
        ready: () => (signal.aborted ? { ok: false, reason: 'Stopping.' } : worst('ready')),
      }
      gauge('streamscore.idle_seconds', (report) => {
        for (const [role, health] of healths) report(health.secondsSinceProgress, { role })
      })
      reportTroubles(healths)
      const store = await retrying(PATIENCE_MS, () => new ModelStore(broker, topics.models).refresh())
      const role = (name: RoleContext['role']): RoleContext => {
        const log = connection.log.child({ role: name })
        const health = new Health(log, options.stallTimeout)
        healths.set(name, health)
        connection.healths.add(health)
        return { role: name, broker, topics, decoder, log, health }
      }
      await use({ ...connection, signal, store, operations, role })
    }),
  )
}

/** Opens the port of a role that has no API, if it was given one. It closes with the process. */
export async function listenIfAsked(
  { operations, log }: Pick<Service, 'operations' | 'log'>,
  { host, port }: Values<typeof portOptions>,
): Promise<void> {
  if (port === undefined) return
  const url = urlOf((await serveOperations(operations, host, port)).unref())
  log.info({ url }, `Metrics and probes are at ${url}.`)
}
