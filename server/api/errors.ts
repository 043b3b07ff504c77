import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import { type ErrorCode, StreamscoreError } from '../../base/errors.ts'
import type { Logger } from '../../base/telemetry/log.ts'
import type { Failure } from './responses.ts'

type Code = Failure['error']['code']

/** An answer other than success, in HTTP's own terms. */
export class Refusal extends Error {
  readonly status: number
  readonly code: Code

  constructor(status: number, code: Code, message: string) {
    super(message)
    this.status = status
    this.code = code
  }
}

/** The failures that a client can act on. Any other means that the service, for now, cannot do what was asked. */
const CLIENT_ERRORS: Partial<Record<ErrorCode, [number, Code]>> = {
  'bad-input': [400, 'bad-input'],
  'not-found': [404, 'not-found'],
  conflict: [409, 'conflict'],
  'too-large': [413, 'too-large'],
  'no-model': [503, 'no-model'],
}

function sizeOf(bytes: number): string {
  return bytes >= 1 << 20 ? `${bytes >> 20} MiB` : `${bytes >> 10} KiB`
}

function refusalOf(error: Error, request: FastifyRequest): Refusal | undefined {
  if (error instanceof Refusal) return error
  if (error instanceof StreamscoreError) {
    const [status, code] = CLIENT_ERRORS[error.code] ?? [503, 'unavailable']
    return new Refusal(status, code, error.message)
  }
  const { statusCode = 500, code } = error as FastifyError
  if (statusCode === 413) {
    return new Refusal(
      413,
      'too-large',
      `The body is over the limit of ${sizeOf(request.routeOptions.bodyLimit)}.`,
    )
  }
  if (statusCode === 415)
    return new Refusal(415, 'bad-input', 'Send JSON, with "Content-Type: application/json".')
  if (code === 'FST_ERR_BAD_URL') return new Refusal(400, 'bad-input', 'The address is not validly encoded.')
  return statusCode < 500 ? new Refusal(statusCode, 'bad-input', error.message) : undefined
}

/** Gives every failure one shape. A fault of ours goes to the log, and the client is told only that. */
export function errorSender(
  log: Logger,
): (error: Error, request: FastifyRequest, reply: FastifyReply) => void {
  return (error, request, reply) => {
    const refusal = refusalOf(error, request)
    // The route's pattern and not the address, which is the client's text.
    if (!refusal)
      log.error({ err: error }, `${request.method} ${request.routeOptions.url} failed: ${error.message}`)
    const { status, code, message } =
      refusal ?? new Refusal(500, 'internal', 'Something went wrong; see the log.')
    if (status === 401) reply.header('www-authenticate', 'Bearer')
    if (status === 503) reply.header('retry-after', '5')
    reply
      .code(status)
      .type('application/json')
      .send({ error: { code, message } } satisfies Failure)
  }
}
