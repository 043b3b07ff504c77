import type { Learner } from '../../ml/training/learner.ts'
import type { Labelled, Policy } from './promotion/challenge.ts'

export interface TrainerOptions {
  learner: Learner
  window: number
  /** Asked again after each refit. */
  refitIntervalMs(): number
  keepModels: number
  /** Whether a scorer shares the process, and should come before a fit. */
  besideScorer?: boolean
  policy: Policy
  guard: readonly Labelled[] | undefined
}
