import { hasCode } from './errors.ts'

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve()
    const finish = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', finish)
      resolve()
    }
    // Node treats a longer delay as 1 ms.
    const timer = setTimeout(finish, Math.min(ms, 2 ** 31 - 1))
    signal?.addEventListener('abort', finish)
  })
}

/** Waits for `work` to settle either way, but for no longer than `ms`. */
export async function within(ms: number, work: Promise<unknown>): Promise<void> {
  const settled = new AbortController()
  work.finally(() => settled.abort()).catch(() => {})
  await sleep(ms, settled.signal)
}

/** What `work` gives, or nothing if it is still going `graceMs` after `signal` aborts. */
export function orAbandon<T>(work: Promise<T>, signal: AbortSignal, graceMs: number): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): unknown => within(graceMs, work).then(() => resolve(undefined))
    if (signal.aborted) giveUp()
    else signal.addEventListener('abort', giveUp)
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp))
  })
}

/** As `Promise.all`, but a failure is thrown only once all the rest have settled, so that none outlives the call. */
export async function allOrFirstFailure<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work)
  return Promise.all(work)
}

/** Doubles from 50 ms to 0.4 s, with jitter so that rivals fall out of step. After an outage several such pauses add up. */
export function backoffMs(failures: number): number {
  return Math.min(400, 50 * 2 ** failures) * (0.5 + Math.random() / 2)
}

export function isPassing(error: unknown): boolean {
  return hasCode(error, 'unavailable', 'fenced')
}

/** Repeats `attempt` while it fails in a way that may pass, for about `patienceMs`. */
export async function retrying<T>(patienceMs: number, attempt: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + patienceMs
  for (let failures = 0; ; failures++) {
    try {
      return await attempt()
    } catch (error) {
      const pause = backoffMs(failures)
      if (!isPassing(error) || performance.now() + pause > deadline) throw error
      await sleep(pause)
    }
  }
}

/** Lets one task wait until another has something for it. A notification with nobody waiting is kept for the next wait. */
export class Notifier {
  #pending = false
  #release: (() => void) | undefined

  notify(): void {
    if (this.#release) this.#release()
    else this.#pending = true
  }

  /** Whether it was notified, as against timing out. */
  wait(ms?: number): Promise<boolean> {
    if (this.#pending) {
      this.#pending = false
      return Promise.resolve(true)
    }
    return new Promise((resolve) => {
      const finish = (notified: boolean): void => {
        clearTimeout(timer)
        this.#release = undefined
        resolve(notified)
      }
      const timer = ms === undefined ? undefined : setTimeout(finish, ms, false)
      this.#release = () => finish(true)
    })
  }
}
