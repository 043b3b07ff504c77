import { type ChildProcess, spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { until } from './wait.ts'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const LOG_KEPT = 200_000

/** The built command line as a child process, which never outlives this one. */
export class RoleProcess {
  readonly child: ChildProcess
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>
  /** The latest part of its standard error. */
  log = ''
  #url: string | undefined

  constructor(args: readonly (string | number)[], nodeArgs: readonly string[] = [], main: string = MAIN) {
    this.child = spawn(process.execPath, [...nodeArgs, main, ...args.map(String)], {
      stdio: ['pipe', 'ignore', 'pipe', 'ipc'],
    })
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.log = (this.log + text).slice(-LOG_KEPT)
      this.#url ??= /"url":"(http[^"]+)"/.exec(this.log)?.[1]
    })
    const orphan = (): unknown => this.child.kill('SIGKILL')
    process.once('exit', orphan)
    this.exited = new Promise((resolve) =>
      this.child.once('close', (code, signal) => {
        process.off('exit', orphan)
        resolve(code ?? String(signal))
      }),
    )
  }

  get pid(): number {
    return this.child.pid as number
  }

  /** Where it listens, for one started with `--port 0`. */
  url(): Promise<string> {
    return until(`a role to listen:\n${this.log}`, () => this.#url)
  }

  said(words: string): Promise<unknown> {
    return until(`"${words}"`, () => this.log.includes(words), 180_000)
  }

  async ready(): Promise<boolean> {
    return (await fetch(`${await this.url()}/readyz`)).ok
  }

  async metric(name: string): Promise<number> {
    return metricAt(await this.url(), name)
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | string> {
    this.child.kill(signal)
    return this.exited
  }

  /** Waits for it to finish, and fails unless it succeeded. */
  async succeeded(): Promise<void> {
    const status = await this.exited
    if (status !== 0)
      throw new Error(`${this.child.spawnargs.slice(1).join(' ')} ended with ${status}:\n${this.log}`)
  }
}

/** The sum of a metric's samples whose labels contain `label`. */
export async function metricAt(url: string, name: string, label = ''): Promise<number> {
  const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n')
  const samples = lines.filter((line) => new RegExp(`^${name}[{ ]`).test(line) && line.includes(label))
  return samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0)
}
