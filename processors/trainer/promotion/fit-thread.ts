import { Worker } from 'node:worker_threads'
import type { FitJob, FitResult } from './fit-job.ts'

/**
 * Runs the gate in a thread of its own, so that heartbeats and scoring go on. The thread ends with the fit, which
 * frees all that it made. Gives nothing if `signal` aborts first.
 */
export function fitInThread(job: FitJob, signal: AbortSignal): Promise<FitResult | undefined> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) return resolve(undefined)
    const transferList = Object.values(job.trial.examples).flatMap((value) => value?.buffer ?? [])
    const worker = new Worker(new URL('./fit-worker.js', import.meta.url), { workerData: job, transferList })
    const abandon = (): unknown => worker.terminate()
    signal.addEventListener('abort', abandon)
    worker.on('message', resolve).on('error', reject)
    worker.on('exit', () => {
      signal.removeEventListener('abort', abandon)
      resolve(undefined)
    })
  })
}
