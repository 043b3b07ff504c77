import type { Logger } from '../../base/telemetry/log.ts'

/** Why a role is held up, or has passed over something. docs/operating.md says what to do about each. */
export const CAUSES = [
  'unavailable',
  'throttled',
  'blocked',
  'lost',
  'replaced',
  'stranger',
  'no-text',
] as const
export type Cause = (typeof CAUSES)[number]

export interface Trouble {
  cause: Cause
  message: string
  /** When it stops being shown unless it is noted again, in milliseconds since 1970. */
  until: number
}

/** How long something that happened once, and cannot be undone, stays in view. */
export const EVENT_MS = 3_600_000
const REMINDER_MS = 30_000
/** They all travel in an offset's metadata, which Kafka limits to 4,096 characters. */
const LONGEST_MESSAGE = 400
const STEP_MS = 10_000

/** One role's present troubles, for its log, its metric and the dashboard. */
export class Troubles {
  readonly #log: Logger
  readonly #byCause = new Map<Cause, Trouble & { loggedAt: number }>()

  constructor(log: Logger) {
    this.#log = log
  }

  /** Shows it for at least `forMs`. The log has it at once, and again now and then while it lasts. */
  note(cause: Cause, message: string, forMs: number): void {
    const { loggedAt = 0 } = (this.has(cause) && this.#byCause.get(cause)) || {}
    const isDue = Date.now() - loggedAt >= REMINDER_MS
    if (isDue) this.#log.warn({ cause }, message)
    this.show(cause, message, forMs, isDue ? Date.now() : loggedAt)
  }

  /** The same, for what the caller has logged. */
  show(cause: Cause, message: string, forMs: number, loggedAt: number = Date.now()): void {
    // Rounded up, so that those who publish changes have few to publish.
    const due = Math.ceil((Date.now() + forMs) / STEP_MS) * STEP_MS
    const until = Math.max(due, this.#byCause.get(cause)?.until ?? 0)
    this.#byCause.set(cause, { cause, message: message.slice(0, LONGEST_MESSAGE), until, loggedAt })
  }

  clear(cause: Cause): void {
    this.#byCause.delete(cause)
  }

  has(cause: Cause): boolean {
    return (this.#byCause.get(cause)?.until ?? 0) > Date.now()
  }

  /** As text for another process, or nothing if there are none. */
  encode(): string | undefined {
    const current = this.current
    return current.length === 0 ? undefined : JSON.stringify({ format: 1, troubles: current })
  }

  get current(): Trouble[] {
    return [...this.#byCause.values()].flatMap(({ cause, message, until }) =>
      until > Date.now() ? { cause, message, until } : [],
    )
  }
}

/** Those of another process that still hold. */
export function decodeTroubles(text: string | undefined): Trouble[] {
  try {
    const { format, troubles } = JSON.parse(text ?? '')
    const holds = ({ cause, message, until }: Trouble): boolean =>
      CAUSES.includes(cause) && typeof message === 'string' && until > Date.now()
    return format === 1 ? troubles.filter(holds) : []
  } catch {
    return []
  }
}
