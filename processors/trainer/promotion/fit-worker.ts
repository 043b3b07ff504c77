// The worker thread of one refit.
import { constants, getPriority, setPriority } from 'node:os'
import { parentPort, workerData } from 'node:worker_threads'
import { mapLargeArrays } from '../../../ml/features/large-array.ts'
import { decodeModel, encodeModel } from '../../../ml/model/model-format.ts'
import { Learner } from '../../../ml/training/learner.ts'
import type { FitJob, FitResult } from './fit-thread.ts'
import { judge } from './gate.ts'

const { recipe, active, trial, besideScorer }: FitJob = workerData

if (!besideScorer) mapLargeArrays()

// On Linux a priority belongs to the thread, so scoring in this process comes first. Elsewhere it would slow both.
if (
  besideScorer &&
  process.platform === 'linux' &&
  getPriority() < constants.priority.PRIORITY_BELOW_NORMAL
) {
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL)
}

const champion = active && { version: active.version, model: decodeModel(active.bytes, 'the active model') }
const { decision, model } = judge(new Learner(recipe), champion, trial)
parentPort?.postMessage({ decision, model: model && encodeModel(model) } satisfies FitResult)
