import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { createServer, request } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import avro from 'avsc'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { confluentHeader, SCHEMAS } from '../../../schemas/codec/avro-schemas.ts'
import { Registry } from '../../../schemas/codec/registry.ts'
import { fetchJars, hasJava, JAVA_ADVICE } from '../../../tools/rig/jars.ts'
import { freePort, until } from '../../../tools/rig/wait.ts'
import { jsonLines } from '../../support/cli.ts'
import { lacksKafka, openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import { fitted, modelFile, reports, reportsFile, urlOf } from '../../support/reports.ts'

const API = '/apis/ccompat/v6'
const OURS = JSON.parse(SCHEMAS.inspection.json)
const OLDER = { ...OURS, fields: [OURS.fields[1], OURS.fields[0]] }
const NEWER = { ...OURS, fields: [{ name: 'ward', type: 'int', default: 0 }, ...OURS.fields] }

describe.skipIf(lacksKafka() || lacks(hasJava(), JAVA_ADVICE))('with a real schema registry', () => {
  let folder
  let apicurio
  let port

  beforeAll(async () => {
    const artifact = 'io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all'
    const jars = await fetchJars('apicurio-2.3.1', [artifact], { transitive: false })
    folder = mkdtempSync(join(tmpdir(), 'streamscore-registry-'))
    execFileSync('tar', ['xzf', join(jars, readdirSync(jars)[0]), '-C', folder])
    const runner = readdirSync(folder, { recursive: true }).find((name) => name.endsWith('-runner.jar'))
    port = await freePort()
    const flags = ['-XX:TieredStopAtLevel=1', '-Dquarkus.http.host=127.0.0.1', `-Dquarkus.http.port=${port}`]
    apicurio = spawn('java', [...flags, '-jar', runner], { cwd: folder, stdio: 'ignore' })
    await until(
      'the registry',
      async () => (await fetch(`http://127.0.0.1:${port}${API}/subjects`)).ok,
      120_000,
    )
  })

  afterAll(() => {
    apicurio?.kill('SIGKILL')
    if (folder) rmSync(folder, { recursive: true, force: true })
  })

  /** Stands in front of the registry, to ask for a password and to go down on demand. */
  async function gateway() {
    const state = { status: undefined, url: '' }
    const server = createServer((incoming, outgoing) => {
      const known = incoming.headers.authorization === `Basic ${btoa('me:s3cret')}`
      if (!known || state.status) return outgoing.writeHead(known ? state.status : 401).end()
      const { authorization: _, ...headers } = incoming.headers
      const onward = { host: '127.0.0.1', port, path: incoming.url, method: incoming.method, headers }
      return incoming.pipe(
        request(onward, (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers))),
      )
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => server.close())
    return Object.assign(state, { url: `http://127.0.0.1:${server.address().port}${API}` })
  }

  async function writtenWith(schema, record) {
    const id = await new Registry(new URL(`http://127.0.0.1:${port}${API}`)).register(
      `other-${schema.fields.length}`,
      JSON.stringify(schema),
    )
    return {
      key: Buffer.from(record.id),
      value: Buffer.concat([confluentHeader(id), avro.Type.forSchema(schema).toBuffer(record)]),
    }
  }

  const env = { STREAMSCORE_REGISTRY_AUTH: 'me:s3cret' }
  const tail = async (log, url, topic) =>
    jsonLines(
      await log.ok(['tail', topic, '--from-beginning', '--until-idle', '--json', '--registry', url], { env }),
    )

  test('we register our schemas, and read older, newer and unknown ones', async () => {
    const [log, { url }] = [await openLog('kafka', { partitions: 1 }), await gateway()]
    const [own, older, newer] = reports(1000, 1100).filter(({ violations }) => violations)
    await log.ok(['produce', reportsFile([own]), '--registry', url], { env })
    await log.broker.append(log.topics.inspections, [
      await writtenWith(OLDER, older),
      await writtenWith(NEWER, { ...newer, ward: 7 }),
      { key: null, value: Buffer.concat([confluentHeader(999_999), Buffer.from('x')]) },
    ])
    await log.ok(['models', 'publish', await modelFile(reports(0, 300), 'spark')])
    await log.ok(['score', '--until-idle', '--registry', url], { env })

    const model = await fitted(reports(0, 300), 'spark')
    expect(await tail(log, url, 'predictions')).toMatchObject(
      [own, older, newer].map((record) => ({ id: record.id, probability: model.score(record).probability })),
    )
    expect(await tail(log, url, 'dead-letters')).toMatchObject([{ offset: 3, code: 'unknown-schema' }])
    const [{ value }] = await log.records(log.topics.predictions)
    const registered = await (
      await fetch(`http://127.0.0.1:${port}${API}/subjects/${log.topics.predictions}-value/versions/latest`)
    ).json()
    expect(value.subarray(0, 5)).toEqual(confluentHeader(registered.id))
    expect(JSON.parse(registered.schema)).toEqual(JSON.parse(SCHEMAS.prediction.json))
  })

  test.each([503, 404])(
    'while a proxy answers %d, a scorer waits past its session with no dead letter and no rebalance',
    async (status) => {
      const [log, registry] = [await openLog('kafka', { partitions: 1 }), await gateway()]
      await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
      const scorer = log.start(['score', '--registry', registry.url, '--port', 0, '--stall-timeout', '7s'], {
        env,
      })
      const url = await urlOf(scorer)
      await until('the scorer to start', () => scorer.stderr.includes('Scoring partitions'))
      registry.status = status
      await log.broker.append(log.topics.inspections, [await writtenWith(OLDER, reports(0, 1)[0])])
      await until('the warning', () => scorer.stderr.includes('Cannot use the schema registry'))
      await until('liveness to fail', async () => (await fetch(`${url}/healthz`)).status === 503)
      registry.status = undefined
      await until('the prediction', async () => (await log.records(log.topics.predictions)).length === 1)
      expect(await log.records(log.topics.deadLetters)).toEqual([])
      expect(scorer.stderr.match(/Scoring partitions/g)).toHaveLength(1)
    },
  )

  test('wrong credentials end the process, and are not shown', async () => {
    const [log, { url }] = [await openLog('kafka'), await gateway()]
    const { code, stderr } = await log.cli(['score', '--registry', url.replace('//', '//me:wr0ng%@')])
    expect(stderr).toMatch(/error: The registry at \S+ refused our credentials/)
    expect(stderr).not.toContain('wr0ng')
    expect(code).toBe(1)
  })

  test('forgetting --registry once costs neither the window nor the dead letters', async () => {
    const [log, { url }] = [await openLog('kafka', { partitions: 1 }), await gateway()]
    const withRegistry = (...args) => log.ok([...args, '--registry', url], { env })
    await withRegistry('produce', reportsFile(reports(0, 250)))
    await log.broker.append(log.topics.inspections, [{ key: null, value: null }])
    expect((await log.cli(['train', '--until-idle'])).stderr).toContain('Passed over 251 unreadable reports')
    await withRegistry('train', '--until-idle')
    await withRegistry('score', '--until-idle')
    expect(await log.cli(['dead-letters', 'replay'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--registry'),
    })
    expect(await withRegistry('dead-letters', 'replay')).toBe('Sent 1 record again.\n')
  })

  test('dead letters for want of a registry are scored once it is given and they are replayed', async () => {
    const [log, { url }] = [await openLog('kafka', { partitions: 1 }), await gateway()]
    await log.broker.append(log.topics.inspections, [await writtenWith(NEWER, reports(0, 1)[0])])
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    await log.ok(['score', '--until-idle'])
    for (let again = 0; again < 2; again++) await log.ok(['dead-letters', 'replay'])
    await log.ok(['score', '--until-idle', '--registry', url], { env })
    expect(await tail(log, url, 'predictions')).toMatchObject([{ id: reports(0, 1)[0].id }])
  })
})
