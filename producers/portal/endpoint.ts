import { StreamscoreError } from '../../base/errors.ts'

/** A Socrata data set. Nothing in it is secret but `token`. */
export interface Endpoint {
  /** With no query. */
  url: string
  /** Socrata's identifier, such as 4ijn-s7e5, which is the same on every host and endpoint. */
  datasetId: string
  version: 2 | 3
  /** The user's own `$where`. */
  filter: string | undefined
  token: string | undefined
}

/** A row's place in the order that we page by. Only the portal can compare two `:id`s. */
export interface RowKey {
  updatedAt: string
  id: string
}

/** The rows after a key, or from a moment on, or all. */
export type Start = { after: RowKey } | { from: string } | undefined

const SELECT = ':id, :updated_at, *'
const ORDER = ':updated_at, :id'
const TOKEN_PARAMETERS = ['$$app_token', 'app_token']
/** Left over in a copied address. The poller pages for itself. */
const IGNORED_PARAMETERS = ['$limit', '$offset', '$order', 'pageNumber', 'pageSize', 'accessType']

function refuse(problem: string): never {
  throw new StreamscoreError('usage', `--portal: ${problem}.`)
}

/** Takes either API's address, or that of the data set's own page. */
export function endpointOf(address: URL, givenToken?: string): Endpoint {
  const { origin, pathname, searchParams } = address
  if (address.username || address.password)
    refuse('give an app token in STREAMSCORE_APP_TOKEN, not a password')
  const [, prefix = '', api, apiId] = /^(.*)\/(resource|api\/v3\/views)\/([\w-]+)/.exec(pathname) ?? []
  const datasetId =
    apiId ??
    pathname.split('/').findLast((part) => /^[a-z\d]{4}-[a-z\d]{4}$/.test(part)) ??
    refuse(
      'expected an address such as https://HOST/resource/ID.json or https://HOST/api/v3/views/ID/query.json',
    )
  for (const name of searchParams.keys()) {
    if (![...TOKEN_PARAMETERS, ...IGNORED_PARAMETERS, '$where'].includes(name)) {
      refuse(`the address may filter rows with $where, but not with ${name}`)
    }
  }
  const version = api === 'api/v3/views' ? 3 : 2
  const token = (givenToken ?? TOKEN_PARAMETERS.map((name) => searchParams.get(name)).find(Boolean))?.trim()
  if (token && !/^[!-~]+$/.test(token)) refuse('the app token has characters that no token has')
  if (version === 3 && !token) refuse('the v3 API needs an app token. Set STREAMSCORE_APP_TOKEN')
  const path = version === 3 ? `api/v3/views/${datasetId}/query.json` : `resource/${datasetId}.json`
  const filter = searchParams.get('$where') || undefined
  return { url: `${origin}${prefix}/${path}`, datasetId, version, filter, token: token || undefined }
}

function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`
}

function conditionOf(start: Start): string | undefined {
  if (!start) return undefined
  if ('from' in start) return `:updated_at >= ${literal(start.from)}`
  const moment = literal(start.after.updatedAt)
  return `:updated_at > ${moment} OR (:updated_at = ${moment} AND :id > ${literal(start.after.id)})`
}

/** The request for one page. It never uses an offset, which is slow when deep and slips when rows change. */
export function pageRequest(
  { url, version, filter, token }: Endpoint,
  start: Start,
  pageSize: number,
): { url: string; init: RequestInit } {
  const condition = conditionOf(start)
  const where = filter && condition ? `(${filter}) AND (${condition})` : (filter ?? condition)
  const headers = { accept: 'application/json', ...(token && { 'x-app-token': token }) }
  if (version === 2) {
    const parameters = { $select: SELECT, ...(where && { $where: where }), $order: ORDER, $limit: pageSize }
    const query = Object.entries(parameters).map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
    return { url: `${url}?${query.join('&')}`, init: { headers } }
  }
  const body = JSON.stringify({
    query: `SELECT ${SELECT}${where ? ` WHERE ${where}` : ''} ORDER BY ${ORDER}`,
    page: { pageNumber: 1, pageSize },
    includeSynthetic: false,
  })
  return { url, init: { method: 'POST', headers: { ...headers, 'content-type': 'application/json' }, body } }
}
