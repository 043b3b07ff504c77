import { sleep, within } from '../../base/waiting.ts'

/** Slices this far apart look continuous, and are still worth a request each. */
const SLICE_MS = 20
/** Lateness up to this is made up, so that a busy moment does not lower the rate. More is a pause, and is forgotten. */
const CATCH_UP_MS = 1000

/** The items until `signal` aborts, even if the next one never comes, as from an idle pipe. */
async function* until<T>(items: AsyncIterable<T>, signal: AbortSignal): AsyncGenerator<T> {
  const iterator = items[Symbol.asyncIterator]()
  let interrupt = (): void => {}
  const onAbort = (): void => interrupt()
  signal.addEventListener('abort', onAbort)
  try {
    while (!signal.aborted) {
      const next = await new Promise<IteratorResult<T> | undefined>((resolve, reject) => {
        interrupt = () => resolve(undefined)
        iterator.next().then(resolve, reject)
      })
      if (next === undefined || next.done) return
      yield next.value
    }
  } finally {
    signal.removeEventListener('abort', onAbort)
    // Not awaited: it queues behind the read that may never end.
    iterator.return?.().catch(() => {})
  }
}

/** The same items at `perSecond`, in small slices. Ends early, without an error, when `signal` aborts. */
export async function* paced<T>(
  batches: AsyncIterable<T[]>,
  perSecond: number,
  signal: AbortSignal,
): AsyncIterable<T[]> {
  if (perSecond === Number.POSITIVE_INFINITY) return yield* until(batches, signal)
  const size = Math.ceil((perSecond * SLICE_MS) / 1000)
  let dueAt = Number.NEGATIVE_INFINITY
  for await (const batch of until(batches, signal)) {
    for (let start = 0; start < batch.length; start += size) {
      const now = performance.now()
      if (dueAt > now) await sleep(dueAt - now, signal)
      else if (now - dueAt > CATCH_UP_MS) dueAt = now
      if (signal.aborted) return
      const slice = batch.slice(start, start + size)
      dueAt += (slice.length * 1000) / perSecond
      yield slice
    }
  }
}

/** Joins up to `most` batches that come close together, since each write to a broker has a fixed cost. */
export async function* gathered<T>(batches: AsyncIterable<T[]>, most: number): AsyncIterable<T[]> {
  const iterator = batches[Symbol.asyncIterator]()
  let joined: T[][] = []
  let deadline = 0
  try {
    for (;;) {
      const next = iterator.next()
      let arrived = false
      const arrival = next.then((result) => {
        arrived = !result.done
      })
      // The end and a failure do not count as arrivals, so what is in hand goes out before either.
      await within(joined.length > 0 ? deadline - performance.now() : 0, arrival)
      if (joined.length > 0 && (!arrived || joined.length === most)) {
        yield ([] as T[]).concat(...joined)
        joined = []
      }
      const { done, value } = await next
      if (done) return
      if (joined.push(value) === 1) deadline = performance.now() + SLICE_MS
    }
  } finally {
    iterator.return?.().catch(() => {})
  }
}
