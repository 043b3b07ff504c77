// What the hand-coded requests share. Layouts: kafka.apache.org/protocol.
import { ByteCursor } from '../../byte-cursor.ts'
import { errorFromCode } from '../kafkajs.ts'

/** Codes that kafkajs has no name for. */
const NEWER_CODES: Record<number, [type: string, message: string]> = {
  100: ['UNKNOWN_TOPIC_ID', 'The topic has been deleted'],
  103: ['INCONSISTENT_TOPIC_ID', 'The topic has been deleted and created again'],
}

export const REPLICATION_TIMEOUT_MS = 8000

export const asIs = async <T>(response: T): Promise<T> => response

/** The error of a code, in the broker's own words where it gave any. */
export function refusal(code: number, words?: string | null): Error {
  const [type, message] = NEWER_CODES[code] ?? []
  const error = type ? Object.assign(new Error(message), { type }) : errorFromCode(code)
  return words ? Object.assign(error, { message: words.replace(/\.$/, '') }) : error
}

export function check(code: number, words?: string | null): void {
  if (code !== 0) throw refusal(code, words)
}

/** Reads a response. In the flexible versions a count is a varint, one too high, and tags end each structure. */
export class ResponseCursor extends ByteCursor {
  readonly #flexible: boolean

  constructor(payload: Buffer, flexible: boolean) {
    super(payload)
    this.#flexible = flexible
    this.#skipTags()
  }

  string(): string | null {
    return this.take(this.#flexible ? this.#count() : this.int16())?.toString() ?? null
  }

  block(): Buffer | null {
    return this.take(this.#count())
  }

  uuid(): string {
    return (this.take(16) as Buffer).toString('base64url')
  }

  numbers(): number[] {
    return Array.from({ length: Math.max(0, this.#count()) }, () => this.int32())
  }

  structures<T>(read: () => T): T[] {
    return Array.from({ length: Math.max(0, this.#count()) }, () => {
      const structure = read()
      this.#skipTags()
      return structure
    })
  }

  #count(): number {
    const count = this.#flexible ? this.unsignedVarint() - 1 : this.int32()
    if (count > this.bytes.length - this.at) throw new RangeError('a field runs past the end')
    return count
  }

  #skipTags(): void {
    for (let tags = this.#flexible ? this.unsignedVarint() : 0; tags > 0; tags--) {
      this.unsignedVarint()
      this.take(this.unsignedVarint())
    }
  }
}
