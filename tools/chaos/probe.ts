import { type ChildProcess, spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

/** Runs probe.py beside the scorers. */
export class Probe {
  readonly #child: ChildProcess
  readonly #commits: [began: number, ended: number][] = []

  constructor(python: string, brokers: string, topic: string, partitions: number) {
    const script = fileURLToPath(new URL('./probe.py', import.meta.url))
    const child = spawn(python, [script, brokers, topic, String(partitions)], {
      stdio: ['ignore', 'pipe', 'ignore'],
    })
    createInterface(child.stdout).on('line', (line) =>
      this.#commits.push(line.split(' ').map(Number) as [number, number]),
    )
    process.once('exit', () => this.stop())
    this.#child = child
  }

  /** The seconds from `time` until it had committed a transaction that began later, if it has done so. */
  recoveryFrom(time: number): number | undefined {
    const [, ended] = this.#commits.find(([began]) => began >= time) ?? []
    return ended && (ended - time) / 1000
  }

  stop(): void {
    this.#child.kill('SIGKILL')
  }
}
