import Fastify from 'fastify'
import { describe, expect, test } from 'vitest'
import { checkServeOptions } from '../../dist/cli/wiring/serving.js'
import { guard } from '../../dist/server/access.js'
import { errorSender } from '../../dist/server/api/errors.js'
import { cli } from '../support/cli.ts'
import { scratchFile } from '../support/scratch.ts'
import { many, openLog, serve, spawnServer, topics, WAIT } from './support.ts'

const OUTCOME = { id: 'a', results: 'Fail' }
const bearer = (token) => ({ authorization: `Bearer ${token}` })

describe('on loopback', () => {
  test('a foreign Host is refused on every route', async () => {
    const api = await serve(await openLog())
    for (const host of [
      'other.test',
      'localhost.other.test',
      '127.0.0.1.other.test:80',
      'other.test@localhost',
    ]) {
      for (const path of ['/', '/v1/stats', '/metrics', '/nothing'])
        expect(await api.get(path, { host })).toMatchObject({
          status: 403,
          body: { error: { code: 'forbidden' } },
        })
    }
    for (const host of ['localhost', 'LOCALHOST:9000', '127.0.0.1:1', '[::1]:8787'])
      expect((await api.get('/v1/models', { host })).status).toBe(200)
  })

  test('a write from a foreign Origin is refused, and one from the page or from no page is not', async () => {
    const log = await openLog()
    const api = await serve(log)
    for (const origin of ['http://other.test', 'null', 'http://127.0.0.1:1', `${api.url}.other.test`]) {
      for (const path of ['/v1/outcomes', '/v1/models/resume'])
        expect((await api.post(path, OUTCOME, { origin })).status).toBe(403)
    }
    expect(await log.read(topics.outcomes, 'outcome')).toEqual([])
    expect((await api.post('/v1/outcomes', OUTCOME, { origin: api.url })).status).toBe(202)
    expect((await api.post('/v1/outcomes', OUTCOME)).status).toBe(202)
  })

  test('a port that is taken is named, or gives way when any will do', async () => {
    const log = await openLog()
    const port = Number(new URL((await serve(log)).url).port)
    await expect(serve(log, { port })).rejects.toThrow(/the port is in use/)
    const second = await serve(log, { port, anyPortWillDo: true })
    expect((await second.get('/v1/models')).status).toBe(200)
  })
})

describe('the token', () => {
  test('is needed for any address but loopback', () => {
    for (const host of ['0.0.0.0', '::', '192.0.2.1', 'other.test', '127.other.test']) {
      expect(() => checkServeOptions({ host })).toThrow(/needs a token/)
      expect(() => checkServeOptions({ host, token: 'secret' })).not.toThrow()
    }
    for (const host of ['127.0.0.1', '127.0.0.2', '::1', 'localhost'])
      expect(() => checkServeOptions({ host })).not.toThrow()
  })

  test('may not be empty, and is not repeated in the refusal', async () => {
    expect(() => checkServeOptions({ host: '0.0.0.0', tokenFile: scratchFile('token', '\n') })).toThrow(
      /one word/,
    )
    const { code, stderr } = await cli(['serve'], { env: { STREAMSCORE_TOKEN: 'two words' } })
    expect([code, stderr.includes('two words')]).toEqual([2, false])
  })

  test('guards every route but the probes, the metrics and the page', async () => {
    const api = await serve(await openLog(), { token: 'secret' })
    const { paths } = (await api.get('/openapi.json', bearer('secret'))).body
    const open = []
    for (const [path, methods] of Object.entries(paths)) {
      const url = `${path.replace(/{\w+}/g, '1')}?token=secret`
      const send = (headers) => (methods.get ? api.get(url, headers) : api.post(url, OUTCOME, headers))
      const statuses = [(await send({})).status, (await send(bearer('secreT'))).status]
      if (statuses.some((status) => status !== 401)) open.push(path)
    }
    expect(open.toSorted()).toEqual(['/', '/healthz', '/metrics', '/readyz'])
    expect((await api.post('/v1/outcomes', OUTCOME, bearer('secret'))).status).toBe(202)
  })

  test('stands in for the Host check on any other address', async () => {
    const app = Fastify().setErrorHandler(errorSender(console))
    guard(app, '0.0.0.0', 'secret')
    app.get('/data', async () => 'yes')
    const status = async (headers) =>
      (await app.inject({ url: '/data', headers: { host: 'scores.test', ...headers } })).statusCode
    expect([await status({}), await status(bearer('secret'))]).toEqual([401, 200])
  })
})

test('serve reads its token from a file, reports its metrics, keeps the token out of its log, and stops cleanly', async () => {
  const log = await openLog()
  await log.predictions(many(0, 100))
  const tokenFile = scratchFile('token', 'open-sesame\n')
  const api = await spawnServer([
    'serve',
    '--data-dir',
    log.folder,
    '--token-file',
    tokenFile,
    '--log-level',
    'debug',
  ])
  const headers = bearer('open-sesame')
  expect((await api.get('/v1/stats')).headers['www-authenticate']).toBe('Bearer')
  expect((await api.post('/v1/outcomes', { id: 'none', results: 'Pass' }, headers)).status).toBe(202)
  await expect.poll(() => api.json('/metrics'), WAIT).toMatch(/^streamscore_quality_accuracy\S* 0\.8$/m)
  const metrics = await api.json('/metrics')
  expect(metrics).toMatch(/^streamscore_drift{signal="loss".*} 0$/m)
  expect(metrics).toMatch(/^messaging_client_sent_messages_total{.*streamscore\.outcomes.*} 1$/m)

  const page = await api.get('/')
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/)
  expect((await api.get(`/${/assets\/[^"]+\.js/.exec(page.body)}`)).headers['content-type']).toMatch(
    /javascript/,
  )
  expect((await api.get('/assets/nothing.js')).status).toBe(404)

  await api.stream('', headers)
  api.running.child.kill('SIGTERM')
  const { code, stdout, stderr } = await api.running.done
  expect(code).toBe(0)
  expect(stdout + stderr).not.toContain('open-sesame')
})
