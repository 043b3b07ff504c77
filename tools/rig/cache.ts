import { mkdirSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

/** A path among the downloads that tests and benchmarks share between checkouts. */
export function cachePath(name: string): string {
  const folder = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'streamscore')
  mkdirSync(folder, { recursive: true })
  return join(folder, name)
}
