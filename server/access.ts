import { createHash, timingSafeEqual } from 'node:crypto'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Refusal } from './api/errors.ts'
import { isLoopback } from './loopback.ts'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Needs no token: the probes, the metrics, and the page's own files, which hold no data. */
    open?: boolean
  }
}

const SECURITY_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
}

/**
 * Any page in the user's browser can send requests to loopback. By pointing a name of its own at us it could read
 * the answers, which the Host gives away; and it could write blindly, which the Origin does.
 */
function checkLocal({ method, headers: { host = '', origin } }: FastifyRequest): void {
  // Any port will do, since a tunnel may forward another.
  const [, bracketed, plain] = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(host) ?? []
  if (!isLoopback(bracketed ?? plain ?? '')) {
    throw new Refusal(403, 'forbidden', 'The Host header must be localhost or a loopback address.')
  }
  if (method === 'GET' || method === 'HEAD' || origin === undefined) return
  if (origin.toLowerCase().replace(/^https?:\/\//, '') !== host.toLowerCase()) {
    throw new Refusal(403, 'forbidden', 'A page from another origin may not write here.')
  }
}

/** Digests have one length, so comparing them takes the same time whatever was sent. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest()
}

function checkToken({ headers }: FastifyRequest, token: string): void {
  const [, given] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? []
  if (given === undefined) {
    throw new Refusal(401, 'unauthorized', 'Send the token in the header "Authorization: Bearer TOKEN".')
  }
  if (!timingSafeEqual(digest(given), digest(token)))
    throw new Refusal(401, 'unauthorized', 'The token is wrong.')
}

/** Decides who gets in, before any body is read. */
export function guard(app: FastifyInstance, host: string, token: string | undefined): void {
  const local = isLoopback(host)
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(SECURITY_HEADERS)
    if (local) checkLocal(request)
    if (token !== undefined && !request.routeOptions.config.open) checkToken(request, token)
  })
}
