import { constants, getPriority, setPriority } from 'node:os'
import { mapLargeArrays } from '../../../ml/features/large-array.ts'

/** Call it first in a thread that fits. `besideScorer` is whether a scorer shares the process. */
export function prepareFitThread(besideScorer: boolean): void {
  if (!besideScorer) mapLargeArrays()
  // On Linux a priority belongs to the thread, so scoring in this process comes first. Elsewhere it would slow both.
  else if (process.platform === 'linux' && getPriority() < constants.priority.PRIORITY_BELOW_NORMAL)
    setPriority(constants.priority.PRIORITY_BELOW_NORMAL)
}
