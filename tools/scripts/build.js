// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before anything is installed.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const LAYERS = ['base', 'broker', 'cli', 'ml', 'processors', 'producers', 'schemas', 'server']
const SETTINGS = ['index.ts', 'package-lock.json', 'tsconfig.json', 'tsconfig.build.json']
const KERNEL = 'ml/features/kernel'
const WASM = `${KERNEL}/build/kernel.wasm`
/** Of 64 kB each: all of the kernel's regions, and two million hashes. */
const KERNEL_PAGES = 1024
const INSTALL_STAMP = 'node_modules/.streamscore-installed'
const BUILD_STAMP = 'dist/.built'

/**
 * Runs a tool with its output on standard error, so that `npm start -- --json` prints only results.
 * @param {string} command
 * @param {string[]} args
 * @returns {void}
 */
function run(command, args) {
  const shell = process.platform === 'win32' && command === 'npm'
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell })
  if (status !== 0) process.exit(status ?? 1)
}

/**
 * @param {string} folder
 * @returns {string[]}
 */
function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(join(folder, entry.name)) : [join(folder, entry.name)],
  )
}

/**
 * Does `work` unless `stamp` shows that it was done for these very inputs.
 * @param {string} stamp
 * @param {string[]} inputs
 * @param {() => void} work
 * @returns {void}
 */
function refresh(stamp, inputs, work) {
  const hash = createHash('sha256')
  for (const file of inputs.filter(existsSync)) hash.update(file).update(readFileSync(file))
  const digest = hash.digest('hex')
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return
  work()
  writeFileSync(stamp, digest)
}

process.chdir(fileURLToPath(new URL('../..', import.meta.url)))

refresh(INSTALL_STAMP, ['package-lock.json'], () => {
  // npm passes --installed when it has just installed the dependencies itself.
  if (process.argv.includes('--installed') && existsSync('node_modules/typescript')) return
  console.error('Installing dependencies...')
  run('npm', [
    'ci',
    '--include=dev',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    '--no-dry-run',
    '--no-global',
  ])
})

// The kernel is built beside its source, where the tests and tools that run the sources find it too.
const kernelSources = filesIn(KERNEL).filter((file) => file.endsWith('.ts'))
refresh(`${KERNEL}/build/.built`, ['package-lock.json', 'tools/scripts/build.js', ...kernelSources], () => {
  const memory = ['--runtime', 'stub', '--initialMemory', String(KERNEL_PAGES)]
  const options = ['-O3', '--enable', 'simd', ...memory, '--outFile', WASM]
  run(process.execPath, ['node_modules/assemblyscript/bin/asc.js', `${KERNEL}/index.ts`, ...options])
})

refresh(BUILD_STAMP, [...SETTINGS, ...LAYERS.flatMap(filesIn)], () => {
  console.error('Building...')
  rmSync('dist', { recursive: true, force: true })
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'])
  run(process.execPath, ['node_modules/vite/bin/vite.js', 'build', 'server/web', '--logLevel', 'warn'])
  for (const schema of filesIn('schemas')) if (schema.endsWith('.avsc')) cpSync(schema, join('dist', schema))
  cpSync(WASM, join('dist', WASM))
  chmodSync('dist/cli/main.js', 0o755)
})
