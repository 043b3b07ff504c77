import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { parse, parseAllDocuments } from 'yaml'
import { parseCommandLine } from '../../../dist/cli/program.js'
import { checkServeOptions } from '../../../dist/cli/wiring/serving.js'
import { hasCommand } from '../../../tools/rig/jars.ts'
import { findPython, PYTHON_ADVICE } from '../../../tools/rig/python.ts'
import { metricAt } from '../../../tools/rig/role-process.ts'
import { until } from '../../../tools/rig/wait.ts'
import { lacks } from '../../support/needs.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'
import { copyCheckout, ROOT, sh, usersEnv } from '../../support/shell.ts'

const python = findPython('check_jsonschema', 'kubernetes_validate')
const read = (path) => readFileSync(join(ROOT, 'deploy', path), 'utf8')

async function expectToParse(args, env) {
  const { options } = await parseCommandLine(args.map(String), env)
  if (args[0] === 'serve') checkServeOptions(options)
  if (args[0] !== 'sample')
    expect(options).toMatchObject({ brokers: [{ host: 'kafka', port: 9092 }], host: '0.0.0.0' })
  return options
}

describe.skipIf(lacks(python, PYTHON_ADVICE))('the Compose file', () => {
  test('passes its schema', async () => {
    expect(
      await sh(`${python} -m check_jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml`),
    ).toContain('ok')
  })

  test('runs commands that parse, and mounts files that exist', async () => {
    const services = Object.values(parse(read('compose.yaml'), { merge: true }).services)
    const ran = []
    for (const { command, entrypoint, environment } of services.filter(({ build }) => build)) {
      const lines = entrypoint
        ? [...command[0].matchAll(/main\.js ([^<)]+)/g)].map(([, line]) => line.trim().split(' ')).reverse()
        : [command]
      const env = environment.STREAMSCORE_TOKEN ? { ...environment, STREAMSCORE_TOKEN: 'given' } : environment
      for (const args of lines) await expectToParse(args, env)
      ran.push(lines.at(-1)[0])
    }
    expect(ran).toEqual(['produce', 'score', 'train', 'serve'])
    const mounts = services.flatMap(({ volumes = [] }) => volumes.filter((volume) => volume.startsWith('.')))
    expect(mounts.filter((mount) => !existsSync(join(ROOT, 'deploy', mount.split(':')[0])))).toEqual([])
  })
})

test("Compose's producer is the first process of its container, and stops on SIGTERM", async () => {
  const { entrypoint, command } = parse(read('compose.yaml'), { merge: true }).services.produce
  const env = usersEnv({ STREAMSCORE_DATA_DIR: scratch(), STREAMSCORE_PORT: '0' })
  const first = spawn(entrypoint[0], [...entrypoint.slice(1), ...command], { cwd: ROOT, env })
  onTestFinished(() => first.kill('SIGKILL'))
  let said = ''
  first.stderr.on('data', (text) => {
    said += text
  })
  const url = await until('the producer', () => /"url":"([^"]+)"/.exec(said)?.[1])
  await until('a record', () => metricAt(url, 'messaging_client_sent_messages_total'))
  first.kill('SIGTERM')
  await once(first, 'close')
  expect(said).toMatch(/Published [\d,]+ reports?/)
})

describe.skipIf(
  lacks(python, PYTHON_ADVICE) || lacks(hasCommand('kubectl', 'version', '--client'), 'They need kubectl.'),
)('the Kubernetes manifests', () => {
  test('build, pass their schemas, and run commands that parse', async () => {
    const built = await sh('kubectl kustomize deploy/kubernetes')
    const validate = (text) =>
      sh(`${python} -m kubernetes_validate --strict ${scratchFile('all.yaml', text)}`)
    expect((await validate(built)).match(/passed/g)).toHaveLength(7)
    await expect(validate(built.replace('livenessProbe', 'livenesProbe'))).rejects.toThrow()

    const objects = parseAllDocuments(built).map((document) => document.toJS())
    const env = {
      ...objects.find(({ kind }) => kind === 'ConfigMap').data,
      STREAMSCORE_TOKEN: 'from-the-secret',
    }
    const containers = objects
      .filter(({ kind }) => kind === 'Deployment')
      .map(({ spec }) => spec.template.spec.containers[0])
    expect(containers.map(({ args }) => args[0]).sort()).toEqual(['score', 'serve', 'train'])
    for (const { args, ports } of containers)
      expect((await expectToParse(args, env)).port).toBe(ports[0].containerPort)
  })
})

test("the Dockerfile's steps give a working program in a clean directory", async () => {
  const stages = []
  let workdir
  let entrypoint
  const inStage = (path, stage = stages.at(-1)) => join(stage, path.startsWith('/') ? '' : workdir, path)
  for (const [, instruction, rest] of read('Dockerfile').matchAll(/^([A-Z]+) (.*)$/gm)) {
    const words = rest.split(' ')
    if (instruction === 'FROM') stages.push(scratch())
    else if (instruction === 'WORKDIR') workdir = rest
    else if (instruction === 'RUN') await sh(rest, inStage('.'))
    else if (instruction === 'ENTRYPOINT') entrypoint = JSON.parse(rest)
    else if (instruction === 'COPY' && words[0] === '--from=build')
      cpSync(inStage(words[1], stages[0]), inStage(words[2]), { recursive: true, verbatimSymlinks: true })
    else if (instruction === 'COPY') {
      mkdirSync(inStage('.'), { recursive: true })
      copyCheckout(inStage('.'))
      for (const ignored of read('../.dockerignore').trim().split('\n'))
        rmSync(inStage(ignored), { recursive: true, force: true })
    }
  }
  rmSync(stages[0], { recursive: true })
  expect(existsSync(inStage('node_modules/vitest'))).toBe(false)
  const program = `${entrypoint[0]} ${inStage(entrypoint[1])}`
  expect(await sh(`${program} run --rate max --until-idle --port 0`, inStage('.'))).toContain(
    '12,000 predictions',
  )
  await expect(sh(`${program} sample | ${program} sql 'select 1' -`, inStage('.'))).rejects.toThrow(
    /error: sql needs the optional package/,
  )
})
