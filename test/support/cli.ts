import { spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

/** Starts the built command line. A process still running when the test ends is killed. */
export function start(args, { env = {}, input = undefined, cwd = undefined, node = [] } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(STREAMSCORE|OTEL)_/.test(name))
  const child = spawn(process.execPath, [...node, MAIN, ...args.map(String)], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  })
  const running = { child, stdout: '', stderr: '', done: undefined }
  child.stdout.setEncoding('utf8').on('data', (text) => {
    running.stdout += text
  })
  child.stderr.setEncoding('utf8').on('data', (text) => {
    running.stderr += text
  })
  child.stdin.on('error', () => {}).end(input)
  running.done = new Promise((resolve) =>
    child.on('close', (code, signal) =>
      resolve({ code, signal, stdout: running.stdout, stderr: running.stderr }),
    ),
  )
  onTestFinished(async () => {
    child.kill('SIGKILL')
    await running.done
  })
  return running
}

/** Runs a command to its end: `{code, stdout, stderr}`. */
export function cli(args, options = {}) {
  return start(args, options).done
}

/** Runs a command that must succeed, and gives its standard output. */
export async function ok(args, options = {}) {
  const { code, stdout, stderr } = await cli(args, options)
  if (code !== 0) throw new Error(`streamscore ${args.join(' ')} exited ${code}:\n${stderr}`)
  return stdout
}

export function jsonLines(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))
}
