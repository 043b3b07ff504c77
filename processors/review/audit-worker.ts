// The worker thread of one audit. It predicts every row, and then explains those that it is asked about.
import { parentPort, workerData } from 'node:worker_threads'
import { StreamscoreError } from '../../base/errors.ts'
import { foldModels, foldOfRow } from '../../ml/training/folds.ts'
import { Learner } from '../../ml/training/learner.ts'
import { prepareFitThread } from '../trainer/promotion/fit-priority.ts'
import type { Answer, AuditJob, Explained, Question } from './audit-thread.ts'
import { evidenceOf } from './finding.ts'

const { recipe, examples, besideScorer }: AuditJob = workerData
const answer = (message: Answer<unknown>): void => parentPort?.postMessage(message)

prepareFitThread(besideScorer)
try {
  const models = [...foldModels(new Learner(recipe), examples)]
  const { features, offsets, labels } = examples
  const scoreOf = (row: number): { prediction: number; probability: number[] } =>
    models[foldOfRow(examples, row)].scoreFeatures(features.subarray(offsets[row], offsets[row + 1]))
  answer({ value: Uint16Array.from(labels.keys(), (row) => scoreOf(row).prediction) })

  parentPort?.on('message', (questions: Question[]) => {
    const explained = ({ row, report }: Question): Explained => ({
      probability: scoreOf(row).probability,
      evidence: report && evidenceOf(models[foldOfRow(examples, row)], report),
    })
    answer({ value: questions.map(explained) })
  })
} catch (error) {
  if (!(error instanceof StreamscoreError)) throw error
  // An error loses its class on the way to another thread.
  answer({ code: error.code, message: error.message })
}
