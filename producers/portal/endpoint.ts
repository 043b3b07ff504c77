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
