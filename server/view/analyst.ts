import { setImmediate } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { StreamscoreError } from '../../base/errors.ts'
import { type Analysis, analyse, type Evidence } from './analysis.ts'
import type { Message } from './analysis-worker.ts'

/** Records to copy to the thread in one turn of the event loop: about a millisecond's worth. */
const SLICE = 500
/** An analysis stands for ten times as long as it took, within these bounds, however much changes meanwhile. */
const REST_PER_WORK = 10
const LEAST_REST_MS = 500
const MOST_REST_MS = 5000

/**
 * Analyses only when asked, and only if something has changed. A full history takes some tenths of a second,
 * which would stall a scorer in the same process, so it is done in another thread.
 */
export class Analyst {
  readonly #gather: () => Evidence
  #revision = 0
  #last: { analysis: Analysis; revision: number; goodUntil: number } | undefined
  #running: Promise<Analysis> | undefined
  #worker: Worker | undefined
  #closed = false

  constructor(gather: () => Evidence) {
    this.#gather = gather
  }

  /** Rises whenever the evidence may have changed. */
  get revision(): number {
    return this.#revision
  }

  invalidate(): void {
    this.#revision++
  }

  /** Up to date, at the price of blocking. */
  exact(): Analysis {
    if (this.#last?.revision === this.#revision) return this.#last.analysis
    return this.#keep(this.#revision, performance.now(), analyse(this.#gather()))
  }

  /** Perhaps a few seconds old. */
  async recent(): Promise<Analysis> {
    const last = this.#last
    if (last && (last.revision === this.#revision || performance.now() < last.goodUntil)) return last.analysis
    if (this.#closed) return this.exact()
    this.#running ??= this.#inThread().finally(() => {
      this.#running = undefined
    })
    return this.#running
  }

  async close(): Promise<void> {
    this.#closed = true
    await this.#worker?.terminate()
  }

  async #inThread(): Promise<Analysis> {
    const [revision, began] = [this.#revision, performance.now()]
    this.#worker ??= new Worker(new URL('./analysis-worker.js', import.meta.url))
    const worker = this.#worker
    const answered = new Promise<Analysis>((resolve, reject) => {
      const stopped = (): void => reject(new StreamscoreError('unavailable', 'The server is stopping.'))
      const answer = (analysis: Analysis): void => {
        worker.off('error', reject).off('exit', stopped)
        resolve(analysis)
      }
      worker.once('message', answer).once('error', reject).once('exit', stopped)
    })
    try {
      const [analysis] = await Promise.all([answered, send(worker, this.#gather())])
      return this.#keep(revision, began, analysis)
    } catch (error) {
      this.#worker = undefined
      await worker.terminate()
      throw error
    }
  }

  #keep(revision: number, began: number, analysis: Analysis): Analysis {
    const now = performance.now()
    const restMs = Math.min(MOST_REST_MS, Math.max(LEAST_REST_MS, REST_PER_WORK * (now - began)))
    if (revision >= (this.#last?.revision ?? 0)) this.#last = { analysis, revision, goodUntil: now + restMs }
    return analysis
  }
}

async function send(worker: Worker, { predictions, outcomes, dataset }: Evidence): Promise<void> {
  for (let at = 0; at < Math.max(predictions.length, outcomes.length); at += SLICE) {
    const slice = { predictions: predictions.slice(at, at + SLICE), outcomes: outcomes.slice(at, at + SLICE) }
    worker.postMessage(slice satisfies Message)
    await setImmediate()
  }
  worker.postMessage({ dataset } satisfies Message)
}
