// What real clusters, their operators and their other clients do. A quota is for the whole cluster, so this has its own.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { retrying } from '../../../base/waiting.ts'
import { scorerGroup, standardTopics } from '../../../broker/topics.ts'
import { ModelStore } from '../../../processors/models/model-store.ts'
import { hasCommand, JAVA_ADVICE } from '../../../tools/rig/jars.ts'
import { kafkaJars, startKafka } from '../../../tools/rig/kafka.ts'
import {
  joinAsStranger,
  kafkajsOf,
  leaveTransactionOpen,
  setProduceQuota,
} from '../../../tools/rig/neighbours.ts'
import { findPython, PYTHON_ADVICE } from '../../../tools/rig/python.ts'
import { until } from '../../../tools/rig/wait.ts'
import { spawnServer } from '../../server/support.ts'
import { openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import { fitted, flipped, metric, modelFile, reports, urlOf } from '../../support/reports.ts'

const python = findPython('confluent_kafka')

describe.skipIf(lacks(hasCommand('javac', '-version'), JAVA_ADVICE) || lacks(python, PYTHON_ADVICE))(
  'on a shared cluster',
  () => {
    let plugins
    let kafka
    let admin

    beforeAll(async () => {
      plugins = mkdtempSync(join(tmpdir(), 'streamscore-policy-'))
      const source = fileURLToPath(new URL('../../support/HostedPolicy.java', import.meta.url))
      execFileSync('javac', ['-cp', join(await kafkaJars(), '*'), '-proc:none', '-d', plugins, source])
      kafka = await startKafka({ plugins, properties: { 'create.topic.policy.class.name': 'HostedPolicy' } })
      admin = kafkajsOf(kafka.brokers).admin()
      await admin.connect()
    })

    afterAll(async () => {
      await admin?.disconnect()
      await kafka?.stop()
      rmSync(plugins, { recursive: true, force: true })
    })

    /** Fresh topics with a model. Those in `settings` are made beforehand, by an operator. */
    async function open({ partitions = 3, settings = {} } = {}) {
      const log = await openLog('kafka', { brokers: kafka.brokers, partitions, create: false, audits: false })
      for (const [kind, entries] of Object.entries(settings)) {
        const configEntries = Object.entries(entries).map(([name, value]) => ({ name, value: String(value) }))
        await admin.createTopics({
          waitForLeaders: false,
          topics: [
            { topic: log.topics[kind], numPartitions: kind === 'models' ? 1 : partitions, configEntries },
          ],
        })
        await retrying(30_000, () => log.broker.ranges(log.topics[kind]))
      }
      const published = await log.cli(['models', 'publish', await modelFile(reports(0, 300))])
      expect(published.code, published.stderr).toBe(0)
      const scored = (count) =>
        until(`${count} predictions`, async () => (await log.predictions()).length >= count, 150_000)
      return { ...log, published, scored }
    }

    /** Resolves once the log and the metric of `role` and the dashboard all give `cause`. */
    async function told(role, server, cause, words) {
      await until(`the log to say ${words}`, () => words.test(role.stderr))
      await until('the metric', async () =>
        metric(await urlOf(role), 'streamscore_trouble', `cause="${cause}"`),
      )
      await until('the dashboard', async () =>
        (await server.json('/v1/stats')).troubles.some(
          (each) => each.cause === cause && words.test(each.message),
        ),
      )
    }

    async function recreate(log, topic) {
      const [{ topicId }] = await log.broker.ranges(topic)
      await admin.deleteTopics({ topics: [topic] })
      await until('a new topic', async () => {
        await log.broker.ensureTopics(standardTopics(log.topics, 1))
        return (await log.broker.ranges(topic))[0].topicId !== topicId
      })
    }

    test('under a produce quota the scorer drains its backlog, aborts nothing, and says why it is slow', async () => {
      const log = await open({ partitions: 6 })
      await log.produce(reports(0, 8000))
      const server = await spawnServer(['serve'], { env: log.env })
      await setProduceQuota(kafka.brokers, 102_400)
      onTestFinished(() => setProduceQuota(kafka.brokers, null))
      const scorer = log.start(['score', '--port', 0, '--format', 'json'])
      await told(scorer, server, 'throttled', /throttling.*producer_byte_rate/)
      await log.scored(8000)
      expect(await metric(await urlOf(scorer), 'streamscore_transactions_total', 'failed')).toBe(0)
      expect(await log.predictions()).toHaveLength(8000)
    })

    test('a scorer whose offsets have gone back scores nothing twice, says so, and goes on when they return', async () => {
      const log = await open({ partitions: 1 })
      const { inspections: topic } = log.topics
      const group = `${log.prefix}.scorer`
      const scorer = log.start(['score', '--port', 0])
      await log.produce(reports(0, 300))
      await log.scored(300)
      const setOffset = (offset) =>
        retrying(30_000, async () =>
          (await log.broker.transactor(`${group}-${topic}-0`)).commit([], {
            group,
            topic,
            partition: 0,
            offset,
          }),
        )
      await setOffset(100)
      await log.produce(reports(300, 400))
      await until(
        'the warning',
        () => /gone back to offset 100 .*from 300.*coordinator/.test(scorer.stderr),
        20_000,
      )
      expect(await log.predictions()).toHaveLength(300)
      await setOffset(300)
      await log.scored(400)
      expect(await log.predictions()).toHaveLength(400)
    })

    test('dead letters are replayed once, even after the offsets of their group are gone', async () => {
      const log = await open()
      await log.broker.append(log.topics.inspections, [{ key: null, value: Buffer.from('junk') }])
      await log.ok(['score', '--until-idle'])
      const replay = async () => JSON.parse(await log.ok(['dead-letters', 'replay', '--json'])).replayed
      expect(await replay()).toBe(1)
      await admin.deleteGroups([`${log.topics.deadLetters}-replay`])
      expect(await replay()).toBe(0)
    })

    test("a policy's refusal is shown in its own words, and settings that do not matter are given up", async () => {
      const log = await open()
      expect(log.published.stderr).toMatch(/with the cluster's own segment.bytes.*must be at least 52428800/)
      const query = { resources: [{ type: 2, name: log.topics.models, configNames: ['cleanup.policy'] }] }
      expect((await admin.describeConfigs(query)).resources[0].configEntries[0].configValue).toBe('compact')
      const { code, stderr } = await log.cli(['score', '--prefix', `${log.prefix}-wide`, '--partitions', 101])
      expect([code, stderr]).toEqual([
        1,
        expect.stringContaining('This plan allows 100 partitions (POLICY_VIOLATION)'),
      ])
    })

    test('an input that is created again is read from its start, by roles that run and by roles that restart', async () => {
      const log = await open({ partitions: 1 })
      const training = ['train', '--refit-interval', '500ms', '--min-examples', 100_000]
      const holds = (count) =>
        until(
          `a window of ${count}`,
          async () =>
            (await new ModelStore(log.broker, log.topics.models).refresh()).trainer?.labelled === count,
        )
      const [scorer, trainer] = [log.start(['score', '--port', 0]), log.start(training)]
      const server = await spawnServer(['serve'], { env: log.env })
      await log.produce(reports(0, 100))
      await Promise.all([log.scored(100), holds(100)])

      // They stand still, and so meet a topic that is already longer than their offsets.
      for (const { child } of [scorer, trainer]) child.kill('SIGSTOP')
      await recreate(log, log.topics.inspections)
      await log.produce(reports(100, 1100))
      for (const { child } of [scorer, trainer]) child.kill('SIGCONT')
      await Promise.all([log.scored(1100), holds(1000)])
      await told(scorer, server, 'replaced', /deleted and created again/)

      for (const { child } of [scorer, trainer]) child.kill('SIGTERM')
      await Promise.all([scorer.done, trainer.done])
      await recreate(log, log.topics.inspections)
      await log.produce(reports(1100, 2300))
      log.start(training)
      await Promise.all([log.ok(['score', '--until-idle']), holds(1200)])
      expect((await log.predictions()).map(({ id }) => id)).toEqual(reports(0, 2300).map(({ id }) => id))
    })

    test('a scorer takes up another model that has the number of its own', async () => {
      const log = await open({ partitions: 1 })
      const scorer = log.start(['score'])
      await log.produce(reports(1000, 1001))
      await log.scored(1)
      await recreate(log, log.topics.models)
      await log.ok(['models', 'publish', await modelFile(flipped(reports(0, 300)))])
      const { probability } = (await fitted(flipped(reports(0, 300)))).score(reports(1000, 1001)[0])
      await until('the new model', async () => {
        await log.produce(reports(1000, 1001))
        return (await log.predictions()).at(-1).probability[0] === probability[0]
      })
      expect(scorer.stderr).toMatch(/models was deleted and created again/)
    })

    test("a stranger in the scorers' group gets no partition, and is named", async () => {
      const log = await open()
      const [scorer, server] = [
        log.start(['score', '--port', 0]),
        await spawnServer(['serve'], { env: log.env }),
      ]
      await until('the scorer', () => scorer.stderr.includes('Scoring partitions'))
      onTestFinished(joinAsStranger(python, kafka.brokers, scorerGroup(log.topics), log.topics.predictions))
      await until('the stranger', () => scorer.stderr.includes('another member'))
      await log.produce(reports(0, 200))
      await log.scored(200)
      await told(scorer, server, 'stranger', /client stray-reader at 127.0.0.1, which reads \S+predictions/)
    })

    test("records behind another producer's open transaction count as lag, and the wait is reported", async () => {
      const log = await open({ partitions: 1 })
      const abort = await leaveTransactionOpen(kafka.brokers, log.topics.inspections)
      await log.produce(reports(0, 500))
      const [scorer, server] = [
        log.start(['score', '--port', 0]),
        await spawnServer(['serve'], { env: log.env }),
      ]
      await told(scorer, server, 'blocked', /left a transaction open at offset 0/)
      expect([
        await metric(await urlOf(scorer), 'streamscore_lag'),
        (await server.json('/v1/stats')).lag,
      ]).toEqual([501, 501])
      await abort()
      await log.scored(500)
    })

    test('a models topic whose records expire is reported at the start', async () => {
      const { published } = await open({ settings: { models: { 'cleanup.policy': 'delete' } } })
      expect(published.stderr).toMatch(/models has cleanup.policy=delete.*Set cleanup.policy=compact/)
    })

    test("batches are split to fit a topic's max.message.bytes, and a dead letter is cut short", async () => {
      const small = { 'max.message.bytes': 20_000 }
      const log = await open({ partitions: 1, settings: { predictions: small, deadLetters: small } })
      await log.produce(reports(0, 3000))
      await log.broker.append(log.topics.inspections, [{ key: null, value: Buffer.alloc(50_000, 'x') }])
      await log.ok(['score', '--until-idle'])
      expect((await log.predictions()).map(({ id }) => id)).toEqual(reports(0, 3000).map(({ id }) => id))
      expect(await log.deadLetters()).toMatchObject([{ offset: 3000, truncated: true }])
      await expect(
        log.broker.append(log.topics.predictions, [{ key: null, value: Buffer.alloc(50_000) }]),
      ).rejects.toThrow(/max\.message\.bytes/)
    })

    test('one broker that wants three replicas of its transaction log is told so', async () => {
      const lone = await startKafka({ properties: { 'transaction.state.log.replication.factor': 3 } })
      onTestFinished(() => lone.stop())
      const log = await openLog('kafka', { brokers: lone.brokers })
      const { code, stderr } = await log.cli(['models', 'publish', await modelFile(reports(0, 300))])
      expect([code, stderr]).toEqual([
        1,
        expect.stringContaining('transaction.state.log.replication.factor is 3, and it has 1 broker'),
      ])
    })
  },
)
