import type { CommitStep } from '../../broker/commit-steps.ts'
import { RoleProcess } from '../rig/role-process.ts'
import { until } from '../rig/wait.ts'

export const SABOTAGES = ['id-per-process', 'keep-position'] as const
export type Sabotage = (typeof SABOTAGES)[number]

export interface Timeouts {
  sessionMs: number
  transactionMs: number
}

/** The shortest session that a broker allows by default. */
export const USUAL: Timeouts = { sessionMs: 6000, transactionMs: 20_000 }

export const WINDOW = 3000

/** A margin this wide promotes nearly every challenger, so that models keep changing under the faults. */
const TRAINING = [
  '--window',
  WINDOW,
  '--refit-interval',
  '8s',
  '--margin',
  1,
  '--keep-models',
  100,
  '--max-holdout',
  300,
]

/** The roles under test. None is ever restarted unless a fault ended it. */
export class Fleet {
  readonly scorers: RoleProcess[] = []
  readonly trainers: RoleProcess[] = []
  readonly servers: RoleProcess[] = []
  /** Roles that ended without being told to. */
  readonly casualties: string[] = []
  readonly sabotage: Sabotage | undefined
  readonly #connection: string[]
  readonly #recipe: string[]
  readonly #doomed = new WeakSet<RoleProcess>()

  constructor(connection: string[], recipe: string[], sabotage: Sabotage | undefined) {
    this.#connection = connection
    this.#recipe = recipe
    this.sabotage = sabotage
  }

  get all(): RoleProcess[] {
    return [...this.scorers, ...this.trainers, ...this.servers]
  }

  /** `main` is the command line of another release. */
  async addScorer({ sessionMs, transactionMs }: Timeouts = USUAL, main?: string): Promise<RoleProcess> {
    const args = [
      'score',
      '--session-timeout',
      `${sessionMs}ms`,
      '--transaction-timeout',
      `${transactionMs}ms`,
    ]
    const scorer = this.#start(this.scorers, args, this.sabotage, main)
    await scorer.said('Scoring partitions')
    return scorer
  }

  addTrainer(): RoleProcess {
    return this.#start(this.trainers, ['train', ...TRAINING, ...this.#recipe])
  }

  addServer(): RoleProcess {
    return this.#start(this.servers, ['serve'])
  }

  /** Ends a role. One that is asked politely must exit 0. */
  async end(role: RoleProcess, signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    this.#doomed.add(role)
    const status = await role.stop(signal)
    if (signal === 'SIGTERM' && status !== 0)
      this.casualties.push(`After SIGTERM it ended with ${status}:\n${role.log.slice(-2000)}`)
  }

  /** Has the role send itself `signal` when its next transaction reaches `step`. Gives that transaction's id. */
  async trap(role: RoleProcess, step: CommitStep, signal: 'SIGKILL' | 'SIGSTOP'): Promise<string> {
    if (signal === 'SIGKILL') this.#doomed.add(role)
    let transactionalId = ''
    role.child.once('message', (id) => {
      transactionalId = String(id)
    })
    role.child.send({ step, signal })
    await until(
      `a transaction to reach "${step}"`,
      () => (signal === 'SIGKILL' ? role.child.signalCode : transactionalId),
      120_000,
    )
    if (signal === 'SIGKILL') await role.exited
    return transactionalId
  }

  async stop(): Promise<void> {
    await Promise.all(this.all.map((role) => this.end(role, 'SIGKILL')))
  }

  #start(roles: RoleProcess[], args: (string | number)[], sabotage?: Sabotage, main?: string): RoleProcess {
    const preload = new URL(`./preload.js${sabotage ? `?sabotage=${sabotage}` : ''}`, import.meta.url)
    const role = new RoleProcess(
      [...args, ...this.#connection, '--port', 0],
      main ? [] : ['--import', preload.href],
      main,
    )
    roles.push(role)
    void role.exited.then((status) => {
      roles.splice(roles.indexOf(role), 1)
      if (!this.#doomed.has(role))
        this.casualties.push(`${args[0]} ended by itself with ${status}:\n${role.log.slice(-2000)}`)
    })
    return role
  }
}
