import { type ErrorCode, messageOf, StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { sleep } from '../../base/waiting.ts'
import { isObject, parseJson } from '../../schemas/dataset/values.ts'
import type { Endpoint } from './endpoint.ts'
import { pageRequest, type Query, type RowKey } from './query.ts'

export interface Page {
  rows: Record<string, unknown>[]
  /** Each row's. */
  keys: RowKey[]
  /** Every column of the data set, if the portal says. A row leaves out those that are empty. */
  columns: string[] | undefined
}

export interface ClientOptions {
  pageSize: number
  /** For a whole request, its body included. */
  timeoutMs: number
  /** Whether to keep trying for ever, once the portal has answered at all. */
  patient: boolean
  firstRetryMs?: number
  onRetry(cause: string, waitMs: number): void
}

const MOST_PAGE_BYTES = 128 * 1024 * 1024
const MOST_TRIES = 6
const MOST_REDIRECTS = 3
const LONGEST_BACKOFF_MS = 60_000
const LONGEST_RETRY_AFTER_MS = 3_600_000

/** A failure that asking again may cure. */
class Setback extends Error {
  readonly retryAfterMs: number

  constructor(message: string, retryAfterMs = 0) {
    super(message)
    this.retryAfterMs = retryAfterMs
  }
}

function parsed(text: string | null): unknown {
  try {
    return parseJson(text ?? '')
  } catch {
    return undefined
  }
}

/** Retry-After is a number of seconds, or a date. */
function retryAfterMs({ headers }: Response): number {
  const value = headers.get('retry-after') ?? ''
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now()
  return Math.min(ms || 0, LONGEST_RETRY_AFTER_MS)
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body ?? []) {
    size += chunk.length
    if (size > MOST_PAGE_BYTES) {
      const limit = `${MOST_PAGE_BYTES / 2 ** 20} MiB`
      throw new StreamscoreError('too-large', `The portal sent a page of over ${limit}. Lower --page-size.`)
    }
    chunks.push(chunk)
  }
  return new TextDecoder().decode(Buffer.concat(chunks))
}

function keyOf(row: Record<string, unknown>): RowKey | undefined {
  const { ':id': id, ':updated_at': moment } = row
  if (typeof moment !== 'string' || Number.isNaN(Date.parse(moment)) || id === undefined) return undefined
  return { updatedAt: moment, id: String(id) }
}

/** Fetches pages of one data set, and rides out what goes wrong on the way. */
export class PortalClient {
  readonly #endpoint: Endpoint
  readonly #options: ClientOptions
  #hasAnswered = false
  /** The most rows that a page has had. A shorter one was not cut by any limit of the portal's. */
  longestPage = 0

  constructor(endpoint: Endpoint, options: ClientOptions) {
    this.#endpoint = endpoint
    this.#options = options
  }

  /** Undefined if `signal` aborts first. */
  async page(query: Query, signal: AbortSignal): Promise<Page | undefined> {
    const { patient, firstRetryMs = 500, onRetry } = this.#options
    for (let tries = 1; !signal.aborted; tries++) {
      try {
        const page = await this.#attempt(query, signal)
        this.#hasAnswered = true
        this.longestPage = Math.max(this.longestPage, page.rows.length)
        return page
      } catch (error) {
        if (signal.aborted) break
        if (error instanceof StreamscoreError) throw error
        const cause = this.#safe(
          messageOf(error instanceof Error ? (error.cause ?? error) : error) || 'no connection',
        )
        // An address that has never answered is more likely mistyped than down.
        if (tries >= MOST_TRIES && !(patient && this.#hasAnswered)) {
          throw this.#failure('unavailable', `failed ${tries} times in a row: ${cause}`)
        }
        const backoffMs =
          Math.min(firstRetryMs * 2 ** (tries - 1), LONGEST_BACKOFF_MS) * (1 - Math.random() / 4)
        const waitMs = Math.round(Math.max(backoffMs, error instanceof Setback ? error.retryAfterMs : 0))
        onRetry(cause, waitMs)
        await sleep(waitMs, signal)
      }
    }
    return undefined
  }

  async #attempt(query: Query, stop: AbortSignal): Promise<Page> {
    const { pageSize, timeoutMs } = this.#options
    // Not AbortSignal.any: on Node 20, `stop` would hold on to every signal ever joined with it.
    const request = new AbortController()
    const abort = (): void => request.abort(new Setback(`no whole answer within ${timeoutMs / 1000} s`))
    const timer = setTimeout(abort, timeoutMs)
    stop.addEventListener('abort', abort)
    try {
      const { url, init } = pageRequest(this.#endpoint, query, pageSize)
      const response = await this.#fetch(new URL(url), { ...init, signal: request.signal })
      return this.#pageOf(response, parsed(await textOf(response)))
    } finally {
      clearTimeout(timer)
      stop.removeEventListener('abort', abort)
    }
  }

  /** Follows redirects itself, since fetch would hand the token to any host that one names. */
  async #fetch(url: URL, init: RequestInit, redirects = 0): Promise<Response> {
    const response = await fetch(url, { ...init, redirect: 'manual' })
    const location = response.headers.get('location')
    if (response.status < 300 || response.status >= 400 || location === null) return response
    await response.body?.cancel()
    const target = new URL(location, url)
    if (target.origin !== url.origin || redirects === MOST_REDIRECTS) {
      const advice = 'If that is the data set, give that address'
      throw this.#failure(
        'not-found',
        `redirects to ${this.#safe(target.origin + target.pathname)}. ${advice}`,
      )
    }
    target.search ||= url.search
    return this.#fetch(target, init, redirects + 1)
  }

  #errorOf(response: Response, body: unknown): Error {
    const { status, headers } = response
    const { token, filter } = this.#endpoint
    const said = isObject(body) && typeof body.message === 'string' ? ` (${this.#safe(body.message)})` : ''
    const request = headers.get('x-socrata-requestid')
    // Socrata's support finds a request by its id.
    const answer = `status ${status}${said}${request ? ` to request ${this.#safe(request)}` : ''}`
    if (status === 429 && !token) {
      return new Setback(
        `${answer}; an app token in STREAMSCORE_APP_TOKEN raises the limit`,
        retryAfterMs(response),
      )
    }
    // Socrata answers 202 while it is still working on a query.
    if (status >= 500 || [202, 408, 429].includes(status)) return new Setback(answer, retryAfterMs(response))
    if (status === 401 || status === 403) {
      const advice = `${token ? 'Check' : 'Set'} STREAMSCORE_APP_TOKEN. A private data set cannot be followed`
      return this.#failure('denied', `refused us with ${answer}. ${advice}`)
    }
    const advice = status === 400 && filter ? '. Check the $where in the address' : ''
    return this.#failure(status === 404 ? 'not-found' : 'bad-input', `answered with ${answer}${advice}`)
  }

  #pageOf(response: Response, body: unknown): Page {
    if (response.status !== 200) throw this.#errorOf(response, body)
    if (!Array.isArray(body) || !body.every(isObject))
      throw new Setback('the answer is cut short, or not rows of JSON')
    const keys = body.flatMap((row) => keyOf(row) ?? [])
    if (keys.length < body.length) {
      throw this.#failure('unsupported', 'gives rows without :id and :updated_at, so it cannot be followed')
    }
    const columns = parsed(response.headers.get('x-soda2-fields'))
    return { rows: body, keys, columns: Array.isArray(columns) ? columns.map(String) : undefined }
  }

  /** The portal's words, fit for a log: it may quote our token back. */
  #safe(text: string): string {
    const { token } = this.#endpoint
    return oneLine(token ? text.replaceAll(token, '[token]') : text, 300)
  }

  #failure(code: ErrorCode, what: string): StreamscoreError {
    return new StreamscoreError(code, `The portal at ${this.#endpoint.url} ${what}.`)
  }
}
