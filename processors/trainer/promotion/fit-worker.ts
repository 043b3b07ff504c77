// The worker thread of one refit.
import { constants, getPriority, setPriority } from 'node:os'
import { parentPort, workerData } from 'node:worker_threads'
import { mapLargeArrays } from '../../../ml/features/large-array.ts'
import { type FitJob, runFitJob } from './fit-job.ts'

const job: FitJob = workerData

if (!job.besideScorer) mapLargeArrays()

// On Linux a priority belongs to the thread, so scoring in this process comes first. Elsewhere it would slow both.
if (
  job.besideScorer &&
  process.platform === 'linux' &&
  getPriority() < constants.priority.PRIORITY_BELOW_NORMAL
) {
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL)
}

parentPort?.postMessage(runFitJob(job))
