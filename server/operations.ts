import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { messageOf, StreamscoreError } from '../base/errors.ts'
import type { Probe } from '../processors/runtime/health.ts'

/** What every role with a port answers, about all the roles in its process. */
export interface Operations {
  metrics(): Promise<string>
  live(): Probe
  ready(): Probe
}

export interface Answer {
  status: number
  contentType: string
  body: string
}

function probed({ ok, reason }: Probe): Answer {
  const body = JSON.stringify({ status: ok ? 'ok' : 'failing', reason })
  return { status: ok ? 200 : 503, contentType: 'application/json', body }
}

export const OPERATION_ROUTES: Readonly<Record<string, (operations: Operations) => Promise<Answer>>> = {
  '/metrics': async (operations) => ({
    status: 200,
    contentType: 'text/plain; version=0.0.4; charset=utf-8',
    body: await operations.metrics(),
  }),
  '/healthz': async (operations) => probed(operations.live()),
  '/readyz': async (operations) => probed(operations.ready()),
}

export function listenError(host: string, port: number, cause: unknown): StreamscoreError {
  const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
  const reason = inUse ? 'the port is in use; choose another with --port' : messageOf(cause)
  return new StreamscoreError('unavailable', `Cannot listen on ${host}:${port}: ${reason}.`, { cause })
}

export function urlOf(server: Server): string {
  const { address, family, port } = server.address() as AddressInfo
  return `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`
}

/** Serves those routes alone, for a scorer or a trainer, which have no need of a web framework. */
export async function serveOperations(operations: Operations, host: string, port: number): Promise<Server> {
  const server = createServer(async (request, response) => {
    const [path] = (request.url ?? '').split('?')
    if (!Object.hasOwn(OPERATION_ROUTES, path)) {
      response.writeHead(404).end()
      return
    }
    const { status, contentType, body } = await OPERATION_ROUTES[path](operations)
    response.writeHead(status, { 'content-type': contentType }).end(body)
  })
  await once(server.listen(port, host), 'listening').catch((error) =>
    Promise.reject(listenError(host, port, error)),
  )
  return server
}
