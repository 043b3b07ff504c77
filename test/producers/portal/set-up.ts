import { endpointOf } from '../../../producers/portal/endpoint.ts'
import { PortalPoller } from '../../../producers/portal/poller.ts'
import { PLAN } from '../support.ts'
import { connection } from '../topics.ts'
import { socrata } from './socrata.ts'

export const TOKEN = 'stand-in-token'
export const upTo = (count) => Array.from({ length: count }, (_, i) => String(i + 1))
export const status =
  (code, headers = {}, body = '') =>
  (response) =>
    response.writeHead(code, headers).end(body)

/** Each `poll` is a new poller, as after a restart. */
export async function setUp({ version = 'v2', ...portalOptions } = {}) {
  const token = version === 'v3' ? TOKEN : undefined
  const [portal, log] = await Promise.all([socrata({ token, ...portalOptions }), connection()])
  const warnings = []
  const poll = ({ url = portal[version], signal = new AbortController().signal, ...options } = {}) =>
    new PortalPoller({
      ...{
        ...log,
        log: { warn: (message) => warnings.push(message) },
        endpoint: endpointOf(new URL(url), token),
      },
      ...{
        plan: PLAN,
        prepare: (record) => record,
        onPublished() {},
        perSecond: Number.POSITIVE_INFINITY,
      },
      ...{ pageSize: 10, timeoutMs: 30_000, firstRetryMs: 1, ...options },
    }).run(signal)
  return { portal, poll, warnings, ...log }
}
