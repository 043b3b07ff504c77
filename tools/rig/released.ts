// A build of the last release, from this repository's own history.
import { execFile, spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { cachePath } from './cache.ts'

export const RELEASE = '0717f54'
const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** A shallow clone has not. */
export function hasRelease(): boolean {
  return spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0
}

/** The path of its command line. */
export async function releasedMain(): Promise<string> {
  const folder = cachePath(`release-${RELEASE}`)
  if (!existsSync(folder)) {
    const work = mkdtempSync(`${folder}-`)
    const steps = `git -C "$0" archive ${RELEASE} | tar x && npm run --silent build`
    await promisify(execFile)('bash', ['-o', 'pipefail', '-c', steps, ROOT], { cwd: work })
      .then(() => existsSync(folder) || renameSync(work, folder))
      .finally(() => rmSync(work, { recursive: true, force: true }))
  }
  return join(folder, 'dist/cli/main.js')
}
