// The worker thread of one refit.
import { parentPort, workerData } from 'node:worker_threads'
import { type FitJob, runFitJob } from './fit-job.ts'
import { prepareFitThread } from './fit-priority.ts'

const job: FitJob = workerData

prepareFitThread(job.besideScorer)
parentPort?.postMessage(runFitJob(job))
