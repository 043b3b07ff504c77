import { StreamscoreError } from '../base/errors.ts'

/** How long a request waits for the broker. Long enough for a leader election, and within most clients' patience. */
export const DEADLINE_MS = 8000

/** What `work` gives, or `unavailable` with `message` after `ms`. The work itself goes on. */
export function inTime<T>(work: Promise<T>, ms: number, message: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new StreamscoreError('unavailable', message)), ms)
    work.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}
