/** Why a record could not be read: the `code` of its dead letter. */
export const UNREADABLE_CODES = [
  'null-value',
  'too-large',
  'bad-batch',
  'unknown-format',
  'unknown-schema',
  'unsupported-schema',
  'bad-avro',
  'bad-json',
  'too-deep',
  'missing-id',
  'bad-field',
] as const

export type UnreadableCode = (typeof UNREADABLE_CODES)[number]

/** A fault of one record, which never stops a role. */
export class Unreadable extends Error {
  readonly code: UnreadableCode

  constructor(code: UnreadableCode, message: string) {
    super(message)
    this.code = code
  }
}

export const MAX_DEPTH = 64
/** An id is also the key of a prediction, and is held in memory by the trainer. */
export const MAX_ID_BYTES = 1024

export function checkIdLength(bytes: number): void {
  if (bytes === 0) throw new Unreadable('missing-id', 'The record has no id.')
  if (bytes > MAX_ID_BYTES) throw new Unreadable('bad-field', `The id is longer than ${MAX_ID_BYTES} bytes.`)
}

/** What `read` gives, or nothing if the record is unreadable: for readers that leave dead letters to the scorer. */
export function ifReadable<T>(read: () => T, otherwise?: (error: Unreadable) => void): T | undefined {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error
    otherwise?.(error)
    return undefined
  }
}

/** A record that only says that an earlier one is gone. There is nothing in it to score or to learn from. */
export class Deletion extends Unreadable {
  readonly kind: 'tombstone' | 'delete'

  constructor(kind: Deletion['kind']) {
    super(
      'null-value',
      kind === 'tombstone' ? 'The record has no value.' : 'The record is the deletion of a row.',
    )
    this.kind = kind
  }

  /** Our own topic is not compacted, so a tombstone there is a producer's mistake. */
  isExpected(onUsersTopic: boolean): boolean {
    return onUsersTopic || this.kind === 'delete'
  }
}
