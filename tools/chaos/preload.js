// Loaded into each role with --import. It does nothing until the harness sends it an order.
import { subscribe } from 'node:diagnostics_channel'

/** @typedef {import('../../broker/broker.ts').Transactor} Transactor */
/** @typedef {import('../../broker/broker.ts').Fencing} Fencing */
/** @typedef {(id: string, fencing?: Fencing) => Promise<Transactor>} TakeOver */

/** @type {{ step: string, signal: NodeJS.Signals } | undefined} */
let trap

subscribe('streamscore:commit', (message) => {
  const { step, transactionalId } = /** @type {import('../../broker/commit-steps.ts').StepReached} */ (
    message
  )
  if (step !== trap?.step) return
  const { signal } = trap
  trap = undefined
  process.send?.(transactionalId)
  process.kill(process.pid, signal)
})

process.on('message', (order) => {
  trap = /** @type {typeof trap} */ (order)
})

/**
 * Each takes one cure out, so that the checker has something to find.
 * @type {Record<string, (takeOver: TakeOver, id: string, fencing?: Fencing) => Promise<Transactor>>}
 */
const SABOTAGES = {
  // A zombie is then fenced neither by its successor nor by the group, and both commit.
  'id-per-process': (takeOver, id) => takeOver(`${process.pid}-${id}`),
  // The scorer carries on from where it was, as if a failed transaction had been committed.
  'keep-position': async (takeOver, id, fencing) => {
    let transactor = await takeOver(id, fencing)
    return {
      resumeAt: (...args) => transactor.resumeAt(...args),
      commit: (...args) =>
        transactor.commit(...args).catch(async () => {
          transactor = await takeOver(id, fencing)
        }),
    }
  },
}

const sabotage = new URL(import.meta.url).searchParams.get('sabotage')
if (sabotage) {
  const { KafkaBroker } = await import(
    new URL('../../dist/broker/kafka/kafka-broker.js', import.meta.url).href
  )
  const { transactor } = KafkaBroker.prototype
  KafkaBroker.prototype.transactor = function (/** @type {string} */ id, /** @type {Fencing} */ fencing) {
    return SABOTAGES[sabotage](transactor.bind(this), id, fencing)
  }
}
