import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { refusal, run } from './soql.ts'

const PARAMETERS = ['$select', '$where', '$order', '$limit']
const V3_OPTIONS = 'query page parameters timeout includeSystem includeSynthetic orderingSpecifier'.split(' ')
/** Not Socrata's own figure, which it does not publish, but the usual one for a web server. */
const LONGEST_ADDRESS = 8192

/** SODA 2.1 makes one statement of its parameters. */
function statementOf(parameters) {
  const unknown = [...parameters.keys()].filter((name) => !PARAMETERS.includes(name))
  if (unknown.length > 0) throw refusal('invalid_request', `Unrecognized arguments [${unknown}]`)
  const [select, where, order, limit] = PARAMETERS.map((name) => parameters.get(name))
  return [
    `SELECT ${select ?? '*'}${where ? ` WHERE ${where}` : ''}${order ? ` ORDER BY ${order}` : ''}`,
    Number(limit ?? 1000),
  ]
}

function statementOfV3(body) {
  const { query, page, orderingSpecifier, ...rest } = JSON.parse(body)
  const unknown = Object.keys(rest).filter((name) => !V3_OPTIONS.includes(name))
  if (unknown.length > 0 || page.pageNumber !== 1)
    throw refusal('invalid_request', 'Not a request that we model')
  if (orderingSpecifier === 'discard')
    throw refusal('invalid_request', 'Cannot discard ordering and use paging')
  return [query, page.pageSize]
}

/** A stand-in for a Socrata portal on loopback, built from dev.socrata.com and from the source of Socrata's parser. */
export async function socrata({ token = undefined, mostRows = 50_000 } = {}) {
  let rowIds = 0
  const columns = new Set([':id', ':updated_at'])
  const portal = {
    rows: [],
    clock: Date.UTC(2024, 0, 1),
    /** Handlers that answer the next requests in the portal's place; undefined lets one through. */
    faults: [],
    requests: [],
    rowsServed: 0,
    add(...rows) {
      portal.clock += 3_600_000
      for (const name of rows.flatMap(Object.keys)) columns.add(name)
      for (const row of rows) portal.rows.push({ ':id': `row-${++rowIds}`, ':updated_at': now(), ...row })
    },
    /** Changes the first row that has the id, or that meets the test. */
    update(which, fields) {
      portal.clock += 3_600_000
      Object.assign(
        portal.rows.find((row) => (which.call ? which(row) : row.inspection_id === which)),
        fields,
        { ':updated_at': now() },
      )
    },
    /** As a publisher's full replace: every row gets a new :id and :updated_at. */
    replace(change = (row) => row) {
      portal.add(...portal.rows.splice(0).map(({ ':id': _, ':updated_at': __, ...row }) => change(row)))
    },
  }
  const now = () => new Date(portal.clock).toISOString()

  function answer(request, body) {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost')
    const given = request.headers['x-app-token']
    const isV2 = pathname === '/resource/abcd-1234.json' && request.method === 'GET'
    const isV3 = pathname === '/api/v3/views/abcd-1234/query.json' && request.method === 'POST'
    if (request.url.length > LONGEST_ADDRESS) throw refusal('uri_too_long', 'The address is too long', 414)
    if (given !== undefined && given !== token)
      throw refusal('permission_denied', 'Invalid app_token specified', 403)
    if (!isV2 && !isV3) throw refusal('not_found', 'No such data set', 404)
    if (isV3 && !given) throw refusal('authentication_required', 'This request needs an app token', 403)
    const [statement, limit] = isV2 ? statementOf(searchParams) : statementOfV3(body)
    if (!Number.isInteger(limit) || limit < 1) throw refusal('invalid_request', 'Invalid limit')
    const page = run(statement, portal.rows, columns).slice(0, Math.min(limit, mostRows))
    portal.rowsServed += page.length
    return [page, isV2 ? { 'x-soda2-fields': JSON.stringify([...columns]) } : {}]
  }

  const server = createServer(async (request, response) => {
    const body = await text(request)
    portal.requests.push({ url: request.url, token: request.headers['x-app-token'], body })
    const send = (status, value, headers = {}) =>
      response
        .writeHead(status, { 'content-type': 'application/json', 'x-socrata-requestid': 'r1', ...headers })
        .end(JSON.stringify(value))
    const fault = portal.faults.shift()
    if (fault) return fault(response)
    try {
      return send(200, ...answer(request, body))
    } catch ({ status = 400, code, message }) {
      return send(status, { code, error: true, message })
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  const origin = `http://127.0.0.1:${server.address().port}`
  return Object.assign(portal, {
    origin,
    v2: `${origin}/resource/abcd-1234.json`,
    v3: `${origin}/api/v3/views/abcd-1234/query.json`,
  })
}

export function portalRows(count, first = 1) {
  return Array.from({ length: count }, (_, i) => ({
    inspection_id: String(first + i),
    dba_name: 'PRETEND DINER',
    inspection_date: '2023-12-01T00:00:00.000',
    results: 'Pass',
    violations: i % 3 === 2 ? '' : `finding ${first + i}`,
    latitude: '1.5',
  }))
}
