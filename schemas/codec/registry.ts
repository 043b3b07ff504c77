import { unescape as unescapeUrl } from 'node:querystring'
import { messageOf, StreamscoreError } from '../../base/errors.ts'

const TIMEOUT_MS = 5000

export interface RegisteredSchema {
  schema: string
  /** Absent for Avro. */
  schemaType?: string
}

type Answer = {
  status: number
  body: { id?: unknown; schema?: unknown; error_code?: unknown; message?: unknown }
}

/** A client of Confluent's schema registry API. */
export class Registry {
  readonly location: string
  readonly #headers: Record<string, string> = { 'content-type': 'application/vnd.schemaregistry.v1+json' }

  /** `credentials` is "user:password"; they may also be part of `url`. */
  constructor(url: URL, credentials?: string) {
    this.location = `${url.origin}${url.pathname.replace(/\/+$/, '')}`
    const basic = credentials ?? (url.username && unescapeUrl(`${url.username}:${url.password}`))
    if (basic) this.#headers.authorization = `Basic ${Buffer.from(basic).toString('base64')}`
  }

  /** The id of `schema` as the value of `topic`, registered now if it is new. */
  async register(topic: string, schema: string): Promise<number> {
    const subject = `/subjects/${encodeURIComponent(`${topic}-value`)}`
    // Looking first lets a client that may only read use schemas that were registered for it.
    let answer = await this.#request(subject, { schema })
    if (answer.status === 404) answer = await this.#request(`${subject}/versions`, { schema })
    if (answer.status === 200 && typeof answer.body.id === 'number') return answer.body.id
    const reason = `${answer.status} ${answer.body.message ?? ''}`.trim()
    throw new StreamscoreError(
      'bad-config',
      `The registry at ${this.location} refused the schema of ${topic}: ${reason}.`,
    )
  }

  /** Nothing only when the registry itself says that there is no such id; a proxy's 404 is an outage. */
  async schema(id: number): Promise<RegisteredSchema | undefined> {
    const { status, body } = await this.#request(`/schemas/ids/${id}`)
    if (status === 200 && typeof body.schema === 'string') return body as RegisteredSchema
    if (status === 404 && /^4040\d$/.test(String(body.error_code))) return undefined
    throw this.#unavailable(`it answered ${status} for schema ${id}`)
  }

  async #request(path: string, body?: object): Promise<Answer> {
    const { status, text } = await fetch(this.location + path, {
      method: body ? 'POST' : 'GET',
      headers: this.#headers,
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
      .then(async (response) => ({ status: response.status, text: await response.text() }))
      .catch((error: Error) => Promise.reject(this.#unavailable(messageOf(error.cause ?? error))))
    if (status === 401 || status === 403) {
      const advice = 'Check STREAMSCORE_REGISTRY_AUTH.'
      throw new StreamscoreError(
        'denied',
        `The registry at ${this.location} refused our credentials (${status}). ${advice}`,
      )
    }
    if (status >= 500 || status === 429 || status === 408) throw this.#unavailable(`it answered ${status}`)
    try {
      return { status, body: JSON.parse(text) ?? {} }
    } catch {
      return { status, body: {} }
    }
  }

  #unavailable(reason: string): StreamscoreError {
    return new StreamscoreError(
      'unavailable',
      `Cannot use the schema registry at ${this.location}: ${reason}.`,
    )
  }
}
