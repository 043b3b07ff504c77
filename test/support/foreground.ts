import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { usersEnv } from './shell.ts'

/** Starts a line of shell as a terminal would, in a process group of its own that Ctrl-C goes to. */
export function foreground(line, cwd, env = {}) {
  const child = spawn('bash', ['-c', line], {
    cwd,
    env: usersEnv(env),
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const closed = once(child, 'close')
  const job = { output: '', ended: false, interrupt: () => process.kill(-child.pid, 'SIGINT') && closed }
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => Object.assign(job, { output: job.output + text }))
  closed.then(() => Object.assign(job, { ended: true }))
  onTestFinished(() => job.ended || process.kill(-child.pid, 'SIGKILL'))
  return job
}
