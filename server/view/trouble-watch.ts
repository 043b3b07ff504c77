import { counted } from '../../base/text/terminal.ts'
import { orAbandon, sleep } from '../../base/waiting.ts'
import { scorerGroup } from '../../broker/topics.ts'
import type { ModelStore } from '../../processors/models/model-store.ts'
import { OpenTransactions } from '../../processors/runtime/open-transactions.ts'
import type { RoleContext } from '../../processors/runtime/role.ts'
import { type Cause, decodeTroubles, type Trouble } from '../../processors/runtime/troubles.ts'
import { scorerPositions } from '../../processors/scorer/backlog.ts'

const LOOK_MS = 2000
const STALLED_MS = 20_000

export interface RoleTrouble {
  role: string
  /** A role that is stalled cannot say why, or is not running. */
  cause: Cause | 'stalled'
  message: string
}

/**
 * The troubles of every role, for the dashboard. Scorers commit theirs with their offsets, and the trainer writes
 * its own to the models topic. That the scorers are blocked or stalled shows in the offsets themselves.
 */
export class TroubleWatch {
  readonly #context: RoleContext
  readonly #store: ModelStore
  readonly #open = new OpenTransactions()
  /** Since when each partition that has work waiting has been at its offset. */
  #waiting = new Map<number, { offset: number; since: number }>()
  #notes: string[] = []
  #seen: RoleTrouble[] = []

  constructor(context: RoleContext, store: ModelStore) {
    this.#context = context
    this.#store = store
  }

  /** One for each role and cause. */
  get current(): RoleTrouble[] {
    const of = (role: string, troubles: Trouble[]): RoleTrouble[] =>
      troubles.sort((a, b) => a.until - b.until).map(({ cause, message }) => ({ role, cause, message }))
    const told = of('score', this.#notes.flatMap(decodeTroubles))
    const isExplained = told.some(({ cause }) => cause === 'throttled')
    const all = [
      // A scorer that has committed since is neither of these any more.
      ...told.filter(({ cause }) => cause !== 'unavailable' && cause !== 'blocked'),
      ...this.#seen.filter(({ cause }) => cause !== 'stalled' || !isExplained),
      ...of('train', decodeTroubles(this.#store.trainerTroubles)),
      ...of('serve', this.#context.health.troubles.current).filter(({ cause }) => cause !== 'unavailable'),
    ]
    return [...new Map(all.map((each) => [`${each.role} ${each.cause}`, each])).values()]
  }

  async run(signal: AbortSignal): Promise<void> {
    for (; !signal.aborted; await sleep(LOOK_MS, signal)) {
      // `serve` says itself when Kafka is away, and works without the right to see the scorers' group.
      await orAbandon(
        this.#look().catch(() => {}),
        signal,
        0,
      )
    }
  }

  async #look(): Promise<void> {
    const { broker, topics } = this.#context
    const topic = topics.inspections
    this.#notes = await broker.notes(scorerGroup(topics), topic)
    const positions = await scorerPositions(broker, topics)
    const now = performance.now()
    const due = this.#store.catalog.active === null ? [] : positions.filter(({ offset, end }) => offset < end)
    this.#waiting = new Map(
      due.map(({ partition, offset }) => {
        const before = this.#waiting.get(partition)
        return [partition, before?.offset === offset ? before : { offset, since: now }]
      }),
    )
    const stalled = [...this.#waiting.values()].filter(({ since }) => now - since > STALLED_MS).length
    const [block] = positions.flatMap((position) => this.#open.check({ topic, ...position }) ?? [])
    const idle = `Records wait in ${counted(stalled, 'partition')} of ${topic}, and none has been scored there for over ${STALLED_MS / 1000} s. Check that "score" is running, and read its log.`
    this.#seen = [
      ...(block ? [{ role: 'score', cause: 'blocked', message: block } as const] : []),
      ...(stalled > 0 ? [{ role: 'score', cause: 'stalled', message: idle } as const] : []),
    ]
  }
}
