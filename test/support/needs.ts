import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const SHARED = process.env.TEST_SHARED_DIR ?? fileURLToPath(new URL('../../../shared', import.meta.url))

/** For `describe.skipIf(lacks(...))`: says what to install, or fails outright in CI, where nothing may skip. */
export function lacks(present, advice) {
  if (present) return false
  if (process.env.CI) throw new Error(`Tests may not skip in CI. ${advice}`)
  console.warn(`Skipping tests. ${advice}`)
  return true
}

/** A path in the reference folder of real data and Spark's answers. */
export function shared(path) {
  return join(SHARED, path)
}

export function lacksShared() {
  return lacks(
    existsSync(shared('data/chicago')),
    'They need the real data sets and Spark outputs: set TEST_SHARED_DIR (docs/contributing.md).',
  )
}
