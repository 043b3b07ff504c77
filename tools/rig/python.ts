import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { cachePath } from './cache.ts'

export const PYTHON_ADVICE = 'They need Python with Spark and librdkafka: run tools/rig/install-python.sh.'

/** The interpreter that tools/rig/install-python.sh set up, or TEST_PYTHON, if it has all of `modules`. */
export function findPython(...modules: string[]): string | undefined {
  const own = cachePath('python/bin/python')
  const python = process.env.TEST_PYTHON ?? (existsSync(own) ? own : 'python3')
  const probe = 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))'
  return spawnSync(python, ['-c', probe, ...modules]).status === 0 ? python : undefined
}
