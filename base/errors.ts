/** Why an operation failed. Programs may rely on these; messages are for people and may change. */
export type ErrorCode =
  | 'usage'
  | 'bad-input'
  | 'bad-config'
  | 'bad-parameter'
  | 'bad-model'
  | 'unsupported'
  | 'not-found'
  | 'no-model'
  | 'too-few-labels'
  | 'too-large'
  | 'missing-dependency'
  | 'unavailable'
  | 'denied'
  | 'fenced'
  | 'conflict'
  | 'storage'

/** A failure that we can explain. Its message names the cause and the place, and needs no stack trace. */
export class StreamscoreError extends Error {
  override readonly name: string = 'StreamscoreError'
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options)
    this.code = code
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is StreamscoreError {
  return error instanceof StreamscoreError && codes.includes(error.code)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
