import { unescape as unescapeUrl } from 'node:querystring'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { nestedIn } from '../dataset/values.ts'

const TIMEOUT_MS = 5000
const MOST_REFERENCES = 200

export interface RegisteredSchema {
  schema: string
  /** Absent for Avro. */
  schemaType?: string
  /** The schemas that it refers to, each after those that it needs itself. */
  referenced?: string[]
  /** One that it refers to, and that is not there. */
  lacks?: string
}

/** A number, or a GUID. */
export type SchemaId = number | string

interface Reference {
  subject: string
  version: number
}

type Answer = {
  status: number
  body: { id?: unknown; schema?: unknown; references?: Reference[]; error_code?: unknown; message?: unknown }
}

function reasonOf({ status, body }: Answer): string {
  return oneLine(`${status} ${body.message ?? ''}`.trim().replace(/\.$/, ''), 500)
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
    const advice = answer.status === 409 ? 'Name another topic, or use --format json.' : ''
    const refusal = `The registry at ${this.location} refused our schema for ${topic}-value: ${reasonOf(answer)}.`
    throw new StreamscoreError('bad-config', `${refusal} ${advice}`.trim())
  }

  async schema(id: SchemaId): Promise<RegisteredSchema | undefined> {
    const body = await this.#get(`/schemas/${typeof id === 'number' ? 'ids' : 'guids'}/${id}`, `schema ${id}`)
    if (!body) return undefined
    const found = { ...(body as RegisteredSchema), referenced: [] as string[] }
    const visited = new Set<string>()
    const visit = async (references: readonly Reference[] = []): Promise<void> => {
      for (const { subject, version } of references) {
        const name = `version ${version} of ${subject}`
        if (visited.has(name) || visited.size === MOST_REFERENCES) continue
        visited.add(name)
        // A version that has been deleted softly is still in use by what refers to it.
        const inner = await this.#get(
          `/subjects/${encodeURIComponent(subject)}/versions/${Number(version)}?deleted=true`,
          name,
        )
        if (!inner) found.lacks = name
        await visit(inner?.references)
        if (inner) found.referenced.push(inner.schema as string)
      }
    }
    await visit(body.references)
    return found
  }

  /** Nothing only when the registry itself says that there is no such thing; a proxy's 404 is an outage. */
  async #get(path: string, what: string): Promise<Answer['body'] | undefined> {
    const { status, body } = await this.#request(path)
    if (status === 200 && typeof body.schema === 'string') return body
    if (status === 404 && /^4040\d$/.test(String(body.error_code))) return undefined
    throw this.#unavailable(`it answered ${status} for ${what}`)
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
    if (status >= 500 || status === 429 || status === 408) throw this.#unavailable(`it answered ${status}`)
    const answer: Answer = { status, body: (nestedIn(text) as Answer['body'] | undefined) ?? {} }
    if (status !== 401 && status !== 403) return answer
    const subject = /^\/subjects\/([^/]+)/.exec(path)?.[1]
    const right = `${body ? 'write' : 'read'} ${subject ? `the subject ${decodeURIComponent(subject)}` : 'schemas'}`
    const refusal =
      status === 401
        ? `refused our credentials (${reasonOf(answer)}). Check STREAMSCORE_REGISTRY_AUTH`
        : `does not let us ${right} (${reasonOf(answer)}). Grant that right, or check STREAMSCORE_REGISTRY_AUTH`
    throw new StreamscoreError('denied', `The registry at ${this.location} ${refusal}.`)
  }

  #unavailable(reason: string): StreamscoreError {
    return new StreamscoreError(
      'unavailable',
      `Cannot use the schema registry at ${this.location}: ${reason}.`,
    )
  }
}
