import { messageOf } from '../../base/errors.ts'
import type { Logger } from '../../base/telemetry/log.ts'
import { backoffMs, isPassing, sleep } from '../../base/waiting.ts'
import { Troubles } from './troubles.ts'

/** A leader that moves, or a coordinator that is still loading, is no news unless it lasts. */
const GRACE_MS = 1500
const REMINDER_MS = 10_000
/** A reader hears from its broker every second, so a longer silence than this is trouble. */
const SILENCE_MS = 5000
/** Longer than the longest backoff, so that one broker's answers do not hide another's failures. */
const QUIET_MS = 2500

export interface Probe {
  ok: boolean
  /** Why not. */
  reason?: string
}

/** Whether one role is working: what its probes answer, and what it says in the log when it is not. */
export class Health {
  readonly troubles: Troubles
  readonly #log: Logger
  readonly #stallMs: number
  readonly #now: () => number
  #progressAt: number
  #started = false
  #trouble: { message: string; at: number; speakAt: number; spoken: boolean } | undefined

  constructor(log: Logger, stallMs = 120_000, now: () => number = () => performance.now()) {
    this.troubles = new Troubles(log)
    this.#log = log
    this.#stallMs = stallMs
    this.#now = now
    this.#progressAt = now()
  }

  /** The role has done some work, or has heard from the broker that there is none. */
  progressed(): void {
    this.#progressAt = this.#now()
    this.#started = true
    if (!this.#trouble || this.#now() - this.#trouble.at < QUIET_MS) return
    if (this.#trouble.spoken) this.#log.info('Recovered.')
    this.troubles.clear('unavailable')
    this.#trouble = undefined
  }

  /** Records a failure that may pass, and throws any other. */
  failed(error: unknown): void {
    if (!isPassing(error)) throw error
    const now = this.#now()
    const message = messageOf(error)
    this.#trouble = { speakAt: now + GRACE_MS, spoken: false, ...this.#trouble, message, at: now }
    if (this.#trouble.spoken || now >= this.#trouble.speakAt)
      this.troubles.show('unavailable', message, QUIET_MS)
    if (now < this.#trouble.speakAt) return
    this.#log.warn(`${message} Retrying.`)
    this.#trouble = { message, at: now, speakAt: now + REMINDER_MS, spoken: true }
  }

  /** Kafka has asked for a pause of `ms`. */
  throttled(quota: string, ms: number): void {
    const pause = `The last pause was ${(ms / 1000).toFixed(1)} s.`
    const advice = `Raise the quota ${quota} for this user or for client id streamscore.`
    this.troubles.note('throttled', `Kafka is throttling this client. ${pause} ${advice}`, ms + SILENCE_MS)
  }

  /** Repeats `attempt`, with backoff, until it works. Gives nothing if `signal` aborts first. */
  async persist<T>(signal: AbortSignal, attempt: () => Promise<T>): Promise<T | undefined> {
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        return await attempt()
      } catch (error) {
        this.failed(error)
        await sleep(backoffMs(failures), signal)
      }
    }
    return undefined
  }

  ready(): Probe {
    if (this.#trouble) return { ok: false, reason: this.#trouble.message }
    return this.#started ? this.#active(SILENCE_MS) : { ok: false, reason: 'Starting.' }
  }

  /** For a role that may rightly do nothing for a long time: it is ready unless something has just failed. */
  untroubled(): Probe {
    const recent = this.#trouble && this.#now() - this.#trouble.at < SILENCE_MS
    return recent ? { ok: false, reason: this.#trouble?.message } : { ok: true }
  }

  live(): Probe {
    return this.#active(this.#stallMs)
  }

  get secondsSinceProgress(): number {
    return (this.#now() - this.#progressAt) / 1000
  }

  #active(limitMs: number): Probe {
    const seconds = this.secondsSinceProgress
    return seconds * 1000 <= limitMs
      ? { ok: true }
      : { ok: false, reason: `No progress for ${Math.round(seconds)} s.` }
  }
}
