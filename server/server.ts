import Fastify, { type FastifyInstance } from 'fastify'
import { within } from '../base/waiting.ts'
import type { ModelStore } from '../processors/models/model-store.ts'
import type { Assessment } from '../processors/monitor/monitor.ts'
import type { RoleContext } from '../processors/runtime/role.ts'
import type { Encoders } from '../schemas/codec/encoders.ts'
import { guard } from './access.ts'
import { decisionRoutes } from './api/decisions.ts'
import { errorSender } from './api/errors.ts'
import { modelRoutes } from './api/models.ts'
import { describeApi } from './api/openapi.ts'
import { predictionRoutes } from './api/predictions.ts'
import { publishingRoutes } from './api/publishing.ts'
import { reviewRoutes } from './api/review.ts'
import { type Backend, MAX_BODY_BYTES, validateWithZod } from './api/route.ts'
import { scoringRoutes } from './api/scoring.ts'
import { statsRoute } from './api/stats.ts'
import { DEADLINE_MS, inTime } from './deadline.ts'
import { listenError, OPERATION_ROUTES, type Operations, urlOf } from './operations.ts'
import { servePages } from './pages.ts'
import { PredictionStream } from './stream.ts'
import type { User } from './users.ts'
import { reportQuality } from './view/gauges.ts'
import { View } from './view/view.ts'
import { Writer } from './writer.ts'

/** How long requests in hand may take to finish at shutdown. */
const FINISH_MS = 2000
const OPERATION_SUMMARIES: Record<string, string> = {
  '/metrics': "Metrics in Prometheus's text format",
  '/healthz': 'Liveness: 503 if a role has stalled',
  '/readyz': 'Readiness: 503 while starting, stopping or cut off from the broker',
}

export interface Surroundings {
  context: RoleContext
  store: ModelStore
  operations: Operations
  createEncoders(): Promise<Encoders>
}

export interface Settings {
  host: string
  port: number
  anyPortWillDo: boolean
  token: string | undefined
  users?: readonly User[] | undefined
  history: number
  /** The data is the bundled sample, and the page must say so. */
  synthetic: boolean
  deadlineMs?: number
}

export interface Server {
  url: string
  /** Follows the topics until `signal` aborts, then closes the server and its streams. */
  run(signal: AbortSignal): Promise<void>
  /** Resolves once `run` has read all that the topics hold now. */
  caughtUp(signal: AbortSignal): Promise<void>
  assessment(): Assessment
}

async function createApp(
  backend: Backend,
  operations: Operations,
  settings: Settings,
): Promise<FastifyInstance> {
  const sendError = errorSender(backend.context.log)
  const app = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: 60_000,
    return503OnClosing: false,
    frameworkErrors: sendError,
    // An item's id is part of its address.
    routerOptions: { maxParamLength: 4096 },
  })
  validateWithZod(app)
  app.setErrorHandler(sendError)
  guard(app, settings.host, settings.token, settings.users)
  await describeApi(app)

  servePages(app)
  for (const add of [
    predictionRoutes,
    reviewRoutes,
    decisionRoutes,
    statsRoute,
    modelRoutes,
    scoringRoutes,
    publishingRoutes,
  ]) {
    add(app, backend)
  }
  for (const [path, answer] of Object.entries(OPERATION_ROUTES)) {
    const schema = { summary: OPERATION_SUMMARIES[path], security: [] }
    app.get(path, { config: { open: true }, schema }, async (_, reply) => {
      const { status, contentType, body } = await answer(operations)
      return reply.code(status).type(contentType).send(body)
    })
  }
  return app
}

async function bind(app: FastifyInstance, { host, port, anyPortWillDo }: Settings): Promise<void> {
  try {
    await app.listen({ host, port })
  } catch (error) {
    const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
    if (!taken || !anyPortWillDo) throw listenError(host, port, error)
    await app.listen({ host, port: 0 })
  }
}

export async function listen(
  { context, store, operations, createEncoders }: Surroundings,
  settings: Settings,
): Promise<Server> {
  const { history, synthetic, deadlineMs = DEADLINE_MS } = settings
  const view = new View(context, store, history)
  const stream = new PredictionStream(view.predictions, view.listed)
  const backend: Backend = {
    context,
    store,
    view,
    stream,
    synthetic,
    writer: new Writer(context, createEncoders, deadlineMs),
    loaded: () => inTime(view.loaded, deadlineMs, 'The topics are still being read. Try again shortly.'),
    fromBroker: (work) =>
      inTime(work, deadlineMs, `The broker did not answer within ${deadlineMs / 1000} s.`),
  }
  const app = await createApp(backend, operations, settings)
  await bind(app, settings)
  void view.loaded.then(() => reportQuality(view))

  return {
    url: urlOf(app.server),
    caughtUp: (signal) => view.caughtUp(signal),
    assessment: () => view.analysis.exact().assessment,
    async run(signal: AbortSignal): Promise<void> {
      try {
        await view.run(signal, stream.wake)
      } finally {
        stream.close()
        await within(FINISH_MS, app.close())
        app.server.closeAllConnections()
      }
    },
  }
}
