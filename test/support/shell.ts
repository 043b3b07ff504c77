import { execFile, execFileSync } from 'node:child_process'
import { cpSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** A user's environment: without what npm and vitest have set for this run. */
export function usersEnv(more = {}) {
  const kept = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cache)$)|STREAMSCORE_|VITEST|NODE_ENV$|INIT_CWD$)/.test(name),
  )
  const PATH = process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(':')
  return { ...Object.fromEntries(kept), PATH, ...more }
}

/** Runs a line of shell that must succeed, and gives its standard output. */
export async function sh(line, cwd = ROOT, env = {}) {
  const options = { cwd, env: usersEnv(env), maxBuffer: 1 << 26 }
  const { stdout } = await promisify(execFile)('bash', ['-o', 'pipefail', '-ec', line], options).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`)
    },
  )
  return stdout
}

/** Copies what a clone would have, with uncommitted changes, so that nothing built or installed comes along. */
export function copyCheckout(folder) {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: ROOT,
    encoding: 'utf8',
  })
  for (const file of files.split('\0').filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(folder, file))
  return folder
}
