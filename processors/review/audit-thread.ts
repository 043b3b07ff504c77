import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { type ErrorCode, StreamscoreError } from '../../base/errors.ts'
import type { Recipe } from '../../ml/pipeline/recipe.ts'
import type { Examples } from '../../ml/training/learner.ts'
import type { Inspection } from '../../schemas/records.ts'
import type { Evidence } from './finding.ts'

export interface AuditJob {
  recipe: Recipe
  examples: Examples
  besideScorer: boolean
}

/** A row of the examples, and its report unless that is gone from the topic. */
export interface Question {
  row: number
  report: Inspection | undefined
}

export interface Explained {
  probability: number[]
  evidence: Evidence | undefined
}

export type Answer<T> = { value: T } | { code: ErrorCode; message: string }

/** Fits and keeps the folds' models in a thread of its own, so that heartbeats and scoring go on. */
export class AuditThread {
  readonly #worker: Worker
  readonly #signal: AbortSignal

  /** Whatever is being waited for is rejected when `signal` aborts. */
  constructor(job: AuditJob, signal: AbortSignal) {
    const transferList = Object.values(job.examples).flatMap((value) => value?.buffer ?? [])
    this.#worker = new Worker(new URL('./audit-worker.js', import.meta.url), {
      workerData: job,
      transferList,
    })
    this.#signal = signal
  }

  /** The predicted class of each row. Call it at once, and only once. */
  predictions(): Promise<Uint16Array> {
    return this.#answer()
  }

  explain(questions: readonly Question[]): Promise<Explained[]> {
    this.#worker.postMessage(questions)
    return this.#answer()
  }

  /** It frees all that the audit made. */
  async close(): Promise<void> {
    await this.#worker.terminate()
  }

  async #answer<T>(): Promise<T> {
    const [answer] = (await once(this.#worker, 'message', { signal: this.#signal })) as [Answer<T>]
    if ('value' in answer) return answer.value
    throw new StreamscoreError(answer.code, answer.message)
  }
}
