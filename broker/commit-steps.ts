import { channel } from 'node:diagnostics_channel'

/** The points of a transaction at which a crash leaves a different state behind. */
export const COMMIT_STEPS = ['begun', 'sent', 'offsets-sent', 'committed'] as const
export type CommitStep = (typeof COMMIT_STEPS)[number]

export interface StepReached {
  step: CommitStep
  transactionalId: string
}

/** Free unless something subscribes, as the fault harness does to kill a process at a chosen step. */
const steps = channel('streamscore:commit')

export function reached(step: CommitStep, transactionalId: string): void {
  if (steps.hasSubscribers) steps.publish({ step, transactionalId } satisfies StepReached)
}
