import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

/** Compiles the part of SoQL's WHERE that we need: comparisons with a string, AND, OR and brackets. */
function predicate(where) {
  const tokens = where.match(/'(?:[^']|'')*'|[:\w]+|[<>]=?|\S/g)
  const joined = (word, part, quantifier) => () => {
    const parts = [part()]
    while (tokens[0] === word && tokens.shift()) parts.push(part())
    return (row) => parts[quantifier]((test) => test(row))
  }
  function term() {
    if (tokens[0] === '(') {
      tokens.shift()
      const inner = either()
      if (tokens.shift() !== ')') throw new Error('expected )')
      return inner
    }
    const [column, operator, quoted] = tokens.splice(0, 3)
    const signs = { '>': [1], '>=': [0, 1], '=': [0] }[operator]
    if (!signs || !/^'.*'$/.test(quoted)) throw new Error(`cannot parse ${where}`)
    return (row) => signs.includes(compare(column, row[column], quoted.slice(1, -1).replaceAll("''", "'")))
  }
  const either = joined('OR', joined('AND', term, 'every'), 'some')
  const test = either()
  if (tokens.length > 0) throw new Error(`cannot parse ${where}`)
  return test
}

/** Row ids are opaque: their order is not that of their text. */
function compare(column, a, b) {
  if (column === ':id') return Math.sign(Number.parseInt(a.slice(4), 10) - Number.parseInt(b.slice(4), 10))
  return a > b ? 1 : a < b ? -1 : 0
}

/** A stand-in for a Socrata portal on loopback, built from what dev.socrata.com documents. */
export async function socrata({ token = undefined, mostRows = 50_000 } = {}) {
  let rowIds = 0
  const portal = {
    rows: [],
    clock: Date.UTC(2024, 0, 1),
    /** Handlers that answer the next requests in the portal's place; undefined lets one through. */
    faults: [],
    requests: [],
    rowsServed: 0,
    add(...rows) {
      portal.clock += 3_600_000
      for (const row of rows) portal.rows.push({ ':id': `row-${++rowIds}`, ':updated_at': now(), ...row })
    },
    update(id, fields) {
      portal.clock += 3_600_000
      Object.assign(
        portal.rows.find((row) => row.inspection_id === id),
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

  function select({ select = '*', where, order, limit }) {
    const rows = portal.rows.filter(where ? predicate(where) : () => true).reverse()
    for (const column of order?.split(/, */).reverse() ?? [])
      rows.sort((a, b) => compare(column, a[column], b[column]))
    const shown = ([name, value]) =>
      value !== '' && select.split(/, */).includes(name.startsWith(':') ? name : '*')
    const page = rows.slice(0, Math.min(Number(limit ?? 1000), mostRows))
    portal.rowsServed += page.length
    return page.map((row) => Object.fromEntries(Object.entries(row).filter(shown)))
  }

  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost')
    const body = await text(request)
    const given = request.headers['x-app-token']
    portal.requests.push({ url: request.url, token: given, body })
    const send = (status, value) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value))
    const fault = portal.faults.shift()
    if (fault) return fault(response)
    if (given !== token) return send(403, { error: true, message: `Invalid app token ${given}` })
    try {
      if (pathname === '/resource/abcd-1234.json' && request.method === 'GET') {
        return send(
          200,
          select(Object.fromEntries([...searchParams].map(([name, value]) => [name.slice(1), value]))),
        )
      }
      if (pathname === '/api/v3/views/abcd-1234/query.json' && request.method === 'POST' && given) {
        const { query, page } = JSON.parse(body)
        const clauses = /^SELECT (?<select>.+?)(?: WHERE (?<where>.+?))?(?: ORDER BY (?<order>.+))?$/.exec(
          query,
        )
        return send(200, select({ ...clauses.groups, limit: page.pageSize }))
      }
      return send(404, { error: true, message: 'No such data set' })
    } catch (error) {
      return send(400, { error: true, message: error.message })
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
