import { describe, expect, onTestFinished, test } from 'vitest'
import { hasJava, JAVA_ADVICE } from '../../../tools/rig/jars.ts'
import { startKafka } from '../../../tools/rig/kafka.ts'
import { freePort, until } from '../../../tools/rig/wait.ts'
import { cli } from '../../support/cli.ts'
import { openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import { reports, urlOf } from '../../support/reports.ts'

test('an unreachable broker is a plain error', async () => {
  const address = `127.0.0.1:${await freePort()}`
  const { code, stderr } = await cli(['score', '--brokers', address])
  expect(stderr).toMatch(new RegExp(`^error: Cannot reach Kafka at ${address}: .*ECONNREFUSED.*\n$`))
  expect(code).toBe(1)
})

describe.skipIf(lacks(hasJava(), JAVA_ADVICE))('with a broker of its own', () => {
  test('roles that lose it say so, turn unready, fail liveness once stalled, and recover by themselves', async () => {
    const kafka = await startKafka()
    onTestFinished(() => kafka.stop())
    const log = await openLog('kafka', { brokers: kafka.brokers })
    await log.produce(reports(0, 300))
    const roles = ['score', 'train', 'serve'].map((role) =>
      log.start([role, '--port', 0, '--stall-timeout', '6s']),
    )
    const urls = await Promise.all(roles.map(urlOf))
    const allAnswer = (path, status) =>
      until(`${path} to be ${status}`, async () =>
        (await Promise.all(urls.map((url) => fetch(url + path)))).every((answer) => answer.status === status),
      )
    await until('predictions', async () => (await log.predictions()).length === 300)
    await allAnswer('/readyz', 200)

    await kafka.nodes[0].kill()
    await allAnswer('/readyz', 503)
    await until('each to say so', () =>
      roles.every(({ stderr }) => /"warn".*Kafka at .*Retrying/.test(stderr)),
    )
    await allAnswer('/healthz', 503)

    await kafka.nodes[0].start()
    await log.produce(reports(300, 400))
    await allAnswer('/readyz', 200)
    await allAnswer('/healthz', 200)
    await until('the rest', async () => (await log.predictions()).length === 400)
    expect(roles.map(({ stderr }) => stderr.includes('Recovered.'))).toEqual([true, true, true])
  })
})
