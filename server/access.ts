import { createHash, timingSafeEqual } from 'node:crypto'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { Refusal } from './api/errors.ts'
import { isLoopback } from './loopback.ts'
import { type Caller, ROLES, type Role, type User } from './users.ts'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Needs no token: the probes, the metrics, and the page's own files, which hold no data. */
    open?: boolean
    role?: Role
  }
  interface FastifyRequest {
    caller: Caller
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

function callerOf({ headers }: FastifyRequest, users: readonly (Caller & { digest: Buffer })[]): Caller {
  const [, given] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? []
  if (given === undefined) {
    throw new Refusal(401, 'unauthorized', 'Send the token in the header "Authorization: Bearer TOKEN".')
  }
  const sent = digest(given)
  const user = users.find((each) => timingSafeEqual(sent, each.digest))
  if (!user) throw new Refusal(401, 'unauthorized', 'The token is wrong.')
  return { name: user.name, role: user.role }
}

/** Decides who gets in, and to what, before any body is read. With no token and no users, everyone is an admin. */
export function guard(
  app: FastifyInstance,
  host: string,
  token: string | undefined,
  users: readonly User[] = [],
): void {
  const local = isLoopback(host)
  const all: readonly User[] = token === undefined ? users : [...users, { name: null, role: 'admin', token }]
  const known = all.map(({ name, role, token }) => ({ name, role, digest: digest(token) }))
  app.decorateRequest('caller')
  app.addHook('onRequest', async (request, reply) => {
    const { open, role: least = 'viewer' } = request.routeOptions.config
    reply.headers(SECURITY_HEADERS)
    if (local) checkLocal(request)
    if (open) return
    request.caller = known.length > 0 ? callerOf(request, known) : { name: null, role: 'admin' }
    const { name, role } = request.caller
    if (ROLES.indexOf(role) < ROLES.indexOf(least))
      throw new Refusal(403, 'forbidden', `This needs the role ${least}, and ${name} is a ${role}.`)
  })
}
