import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { z } from 'zod'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import type { ModelStore } from '../../processors/models/model-store.ts'
import type { RoleContext } from '../../processors/runtime/role.ts'
import { parseJson } from '../../schemas/dataset/values.ts'
import type { PredictionStream } from '../stream.ts'
import type { Role } from '../users.ts'
import type { View } from '../view/view.ts'
import type { Writer } from '../writer.ts'
import { failure } from './responses.ts'

export const MAX_BODY_BYTES = 4 << 20

/** What the routes work with. */
export interface Backend {
  context: RoleContext
  store: ModelStore
  view: View
  stream: PredictionStream
  writer: Writer
  synthetic: boolean
  /** Waits for the view's first reading of the topics. Like `fromBroker`, it gives up in time to answer 503. */
  loaded(): Promise<void>
  fromBroker<T>(work: Promise<T>): Promise<T>
}

interface Route<Query, Params, Body, Answer> {
  method: 'GET' | 'POST'
  url: string
  operationId: string
  summary: string
  description?: string
  /** The least that a caller must be. Left out, it is a viewer to read and an admin to write. */
  role?: Role
  query?: z.ZodType<Query>
  params?: z.ZodType<Params>
  body?: z.ZodType<Body>
  bodyLimit?: number
  answer: z.ZodType<Answer>
  status?: number
  mediaType?: string
  handle(
    request: FastifyRequest & { query: Query; params: Params; body: Body },
    reply: FastifyReply,
  ): Promise<NoInfer<Answer>>
}

/** Adds a route whose schemas check its requests, type its handler and describe it in the OpenAPI document. */
export function route<Query, Params, Body, Answer>(
  app: FastifyInstance,
  spec: Route<Query, Params, Body, Answer>,
): void {
  const { method, url, operationId, summary, description, query, params, body, bodyLimit } = spec
  const { status = 200, mediaType = 'application/json' } = spec
  const response = {
    [status]: { description: summary, content: { [mediaType]: { schema: spec.answer } } },
    default: { description: 'A failure', content: { 'application/json': { schema: failure } } },
  }
  const inputs = { ...(query && { querystring: query }), ...(params && { params }), ...(body && { body }) }
  app.route({
    method,
    url,
    bodyLimit,
    config: { role: spec.role ?? (method === 'GET' ? 'viewer' : 'admin') },
    // HEAD would open a stream that never sends anything.
    exposeHeadRoute: mediaType !== 'text/event-stream',
    schema: { operationId, summary, description, ...inputs, response },
    handler: (request, reply) =>
      spec.handle(
        request as Parameters<typeof spec.handle>[0],
        reply.code(status).type(`${mediaType}; charset=utf-8`),
      ),
  })
}

/** Of the ways in which a value fails a union, the one that got furthest says the most. */
function explain(issue: z.core.$ZodIssue, within: PropertyKey[]): string {
  const path = [...within, ...issue.path]
  const inner = issue.code === 'invalid_union' && issue.errors.flat().find((each) => each.path.length > 0)
  return inner ? explain(inner, path) : `${path.join('.')}: ${issue.message.slice(0, 200)}.`
}

export function validateWithZod(app: FastifyInstance): void {
  // JSON alone is taken: a form on another site can post plain text without asking first.
  app.removeAllContentTypeParsers()
  app.addContentTypeParser<string>('application/json', { parseAs: 'string' }, (_, text, done) => {
    try {
      // Many clients name JSON on every request, even where the route takes no body.
      done(null, text === '' ? undefined : parseJson(text.replace(/^\uFEFF/, '')))
    } catch (error) {
      done(new StreamscoreError('bad-input', `The body is not valid JSON: ${messageOf(error).slice(0, 200)}`))
    }
  })
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart = 'request' }) => (input) => {
    const { data, error } = schema.safeParse(input)
    const part = httpPart === 'querystring' ? 'query' : httpPart
    return error
      ? { error: new StreamscoreError('bad-input', explain(error.issues[0], [part])) }
      : { value: data }
  })
  // Answers are checked against their schemas by the compiler and the tests, and not on every request.
  app.setSerializerCompiler(() => (answer) => JSON.stringify(answer))
  app.setNotFoundHandler(() => {
    throw new StreamscoreError('not-found', 'There is no such route. /openapi.json lists them.')
  })
}
