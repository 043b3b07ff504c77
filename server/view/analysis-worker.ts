// The thread that analyses. It gathers slices of the evidence, and answers when told that they are all there.
import { constants, getPriority, setPriority } from 'node:os'
import { parentPort } from 'node:worker_threads'
import { analyse, type Evidence } from './analysis.ts'

export type Message = Pick<Evidence, 'predictions' | 'outcomes'> | Pick<Evidence, 'dataset'>

// On Linux a priority belongs to the thread, so scoring in this process comes first. Elsewhere it would slow both.
if (process.platform === 'linux' && getPriority() < constants.priority.PRIORITY_BELOW_NORMAL) {
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL)
}

const predictions: Evidence['predictions'] = []
const outcomes: Evidence['outcomes'] = []

parentPort?.on('message', (message: Message) => {
  if ('dataset' in message) {
    parentPort?.postMessage(
      analyse({ predictions: predictions.splice(0), outcomes: outcomes.splice(0), ...message }),
    )
  } else {
    predictions.push(...message.predictions)
    outcomes.push(...message.outcomes)
  }
})
