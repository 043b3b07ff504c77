import type { Learner } from '../../ml/training/learner.ts'
import type { Policy } from './promotion/challenge.ts'
import type { fitInThread } from './promotion/fit-thread.ts'
import type { Guard } from './promotion/guard.ts'
import type { Limits } from './window/window.ts'

/** The window and the gate, which a backtest shares with the trainer. */
export interface Learning {
  learner: Learner
  limits: Limits
  policy: Policy
  guard: Guard | undefined
}

export interface TrainerOptions extends Learning {
  /** Asked again after each refit. */
  refitIntervalMs(): number
  /** The least time between two audits of the window. Left out, there are none. */
  auditIntervalMs?: number | undefined
  keepModels: number
  /** The fraction of the ids whose reports and outcomes are read. Left out, it is all of them. */
  sample?: number
  /** Whether a scorer shares the process, and should come before a fit. */
  besideScorer?: boolean
  /** Where the gate runs: in a thread of its own, unless this is given. */
  fit?: typeof fitInThread
}
