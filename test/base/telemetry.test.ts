import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { cli, jsonLines } from '../support/cli.ts'
import { reports, reportsFile } from '../support/reports.ts'
import { scratch } from '../support/scratch.ts'

const run = (options, ...more) =>
  cli(
    [
      'run',
      reportsFile(reports(0, 400)),
      '--rate',
      'max',
      '--until-idle',
      '--refit-interval',
      '1h',
      '--port',
      0,
      '--data-dir',
      scratch(),
      ...more,
    ],
    options,
  )

/** Reports each connection that the process opens. */
const WATCH_SOCKETS = [
  '--import',
  `data:text/javascript,import{Socket}from'node:net';const{connect}=Socket.prototype;Socket.prototype.connect=function(...a){console.error('CONNECTS');return connect.apply(this,a)}`,
]

test('with the OTEL variables it exports metrics, and a span for each batch and fit', async () => {
  const received = { '/v1/traces': '', '/v1/metrics': '' }
  const collector = createServer(async (request, response) => {
    const body = await text(request)
    received[request.url] += body
    response.end('{}')
  })
  await once(collector.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => collector.close())
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.address().port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_SERVICE_NAME: 'mine',
    OTEL_METRICS_EXPORTER: 'OTLP',
    OTEL_TRACES_EXPORTER: 'Otlp',
  }
  expect(await run({ env, node: WATCH_SOCKETS })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('CONNECTS'),
  })

  expect(Object.keys(received)).toEqual(['/v1/traces', '/v1/metrics'])
  expect(received['/v1/metrics']).toMatch(/"mine".*"streamscore\.predictions"/)
  expect(received['/v1/traces'].match(/"name":"fit"/g)).toHaveLength(2)
  for (const body of Object.values(received))
    expect(body).toMatch(/"service\.instance\.id".*"messaging\.system"/)
  const batchSizes = [...received['/v1/traces'].matchAll(/message_count","value":\{"intValue":(\d+)/g)].map(
    ([, size]) => Number(size),
  )
  expect(batchSizes.reduce((sum, size) => sum + size)).toBe(400)
  expect(batchSizes.length).toBeLessThan(100)
})

test('without them it contacts nothing, and logs JSON unless a person is reading', async () => {
  const { code, stderr } = await run({ node: WATCH_SOCKETS })
  expect(code).toBe(0)
  expect(stderr).not.toContain('CONNECTS')
  expect(jsonLines(stderr.replace(/^Kept .*$/gm, ''))).toContainEqual(
    expect.objectContaining({ level: 'info', role: 'train', outcome: 'promoted' }),
  )
  expect((await run({}, '--log-format', 'text')).stderr).toMatch(/^\d\d:\d\d:\d\d train +Promoted model 1/m)
})
