import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { until } from '../../tools/rig/wait.ts'
import { usersEnv } from './shell.ts'

export const ADDRESS = /http:\/\/127[\d.]+:\d+/

/** Starts a line of shell as a terminal would, in a process group of its own that Ctrl-C goes to. */
export function foreground(line, cwd, env = {}) {
  const child = spawn('bash', ['-c', line], {
    cwd,
    env: usersEnv(env),
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const closed = once(child, 'close')
  const job = {
    output: '',
    ended: false,
    interrupt: () => process.kill(-child.pid, 'SIGINT') && closed,
    /** The first text that matches. If none comes, or the job ends, the error has all that it printed. */
    async prints(pattern, timeoutMs) {
      const fail = ({ message }) => {
        throw new Error(`${message} It printed:\n${job.output}`)
      }
      const settled = () => job.ended || pattern.test(job.output)
      await until(`${line} to print ${pattern}`, settled, timeoutMs).catch(fail)
      if (job.ended) fail({ message: `${line} ended.` })
      return pattern.exec(job.output)[0]
    },
  }
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => Object.assign(job, { output: job.output + text }))
  closed.then(() => Object.assign(job, { ended: true }))
  onTestFinished(() => job.ended || process.kill(-child.pid, 'SIGKILL'))
  return job
}
