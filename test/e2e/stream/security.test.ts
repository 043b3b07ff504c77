import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import kafkajs from 'kafkajs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { hasCommand, hasJava, JAVA_ADVICE } from '../../../tools/rig/jars.ts'
import { startKafka } from '../../../tools/rig/kafka.ts'
import { freePort, until } from '../../../tools/rig/wait.ts'
import { openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import {
  asJson,
  deskTopics,
  labelsOf,
  nestedTickets,
  ticketsConfig,
  withoutCategory,
} from '../../support/own-topics.ts'
import { modelFile, reports, reportsFile, urlOf } from '../../support/reports.ts'

const PASSWORD = 'correct-horse-battery'
const ROLES = ['produce', 'score', 'train', 'serve']

/** The rows of the table in docs/security.md, so that what it promises is what is tested. */
function documentedAcls(prefix, { names: named = {}, principal = undefined } = {}) {
  const { AclResourceTypes: types, AclOperationTypes: operations, ResourcePatternTypes: patterns } = kafkajs
  const resources = { topic: types.TOPIC, group: types.GROUP, 'transactional id': types.TRANSACTIONAL_ID }
  const rows = readFileSync(new URL('../../../docs/security.md', import.meta.url), 'utf8').matchAll(
    /^\| `([\w-]+)` \| (\w+) \| (topic|group|transactional id) \| (.*) \|$/gm,
  )
  return [...rows].flatMap(([, role, operation, resource, names]) =>
    [...names.matchAll(/`P([^`*]+)(\*?)`/g)]
      .filter(([, name]) => !(name === '.inspections' && named[name] && operation === 'Write'))
      .map(([, name, star]) => ({
        principal: `User:${principal ?? role}`,
        host: '*',
        permissionType: kafkajs.AclPermissionTypes.ALLOW,
        operation: operations[operation.toUpperCase()],
        resourceType: resources[resource],
        resourceName: named[name] ?? prefix + name,
        resourcePatternType: star ? patterns.PREFIXED : patterns.LITERAL,
      })),
  )
}

function makeReviewTopics({ broker, topics: { findings, decisions } }) {
  return broker.ensureTopics([findings, decisions].map((name) => ({ name, partitions: 1, compacted: true })))
}

describe.skipIf(
  lacks(hasJava() && hasCommand('openssl', 'version'), `They need openssl, and: ${JAVA_ADVICE}`),
)('a secured cluster', () => {
  const ports = {}
  let folder
  let kafka
  const file = (name) => join(folder, name)

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'streamscore-tls-'))
    const certify = (name, ...more) => {
      const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`]
      execFileSync(
        'openssl',
        ['req', '-x509', '-days', '2', '-subj', `/CN=${name}`, '-out', `${name}.pem`, ...key, ...more],
        { cwd: folder, stdio: 'pipe' },
      )
    }
    const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE']
    certify('ca')
    certify('stranger')
    certify('client', ...signed)
    certify('broker', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1')
    writeFileSync(
      file('keystore.pem'),
      readFileSync(file('broker.key'), 'utf8') + readFileSync(file('broker.pem'), 'utf8'),
    )
    writeFileSync(file('password'), `${PASSWORD}\r\n`)

    for (const name of ['TLS', 'MUTUAL', 'SASL']) ports[name] = await freePort()
    const security = 'org.apache.kafka.common.security'
    const users = [...ROLES, 'admin', 'desk'].map((user) => `user_${user}="${PASSWORD}"`).join(' ')
    kafka = await startKafka({
      listeners: { TLS: [ports.TLS, 'SSL'], MUTUAL: [ports.MUTUAL, 'SSL'], SASL: [ports.SASL, 'SASL_SSL'] },
      formatArguments: [256, 512].flatMap((bits) => [
        '--add-scram',
        `SCRAM-SHA-${bits}=[name=admin,password=${PASSWORD}]`,
      ]),
      properties: {
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': file('keystore.pem'),
        'ssl.truststore.type': 'PEM',
        'ssl.truststore.location': file('ca.pem'),
        'listener.name.mutual.ssl.client.auth': 'required',
        'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
        'listener.name.sasl.plain.sasl.jaas.config': `${security}.plain.PlainLoginModule required ${users};`,
        'listener.name.sasl.scram-sha-256.sasl.jaas.config': `${security}.scram.ScramLoginModule required;`,
        'listener.name.sasl.scram-sha-512.sasl.jaas.config': `${security}.scram.ScramLoginModule required;`,
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        'super.users': 'User:ANONYMOUS;User:admin;User:CN=client',
      },
    })
  })

  afterAll(async () => {
    await kafka?.stop()
    rmSync(folder, { recursive: true, force: true })
  })

  const via = (listener, ...more) => [
    '--brokers',
    `127.0.0.1:${ports[listener]}`,
    '--tls-ca',
    file('ca.pem'),
    '--log-level',
    'debug',
    ...more,
  ]
  const as = (user, mechanism = 'plain') =>
    via(
      'SASL',
      '--sasl-mechanism',
      mechanism,
      '--sasl-username',
      user,
      '--sasl-password-file',
      file('password'),
    )
  const open = (options) => openLog('kafka', { brokers: kafka.brokers, ...options })

  async function grant(acl) {
    const admin = new kafkajs.Kafka({
      brokers: [kafka.brokers],
      logLevel: kafkajs.logLevel.NOTHING,
      connectionTimeout: 10_000,
    }).admin()
    await admin.connect()
    await admin.createAcls({ acl })
    await until('the last ACL', async () => (await admin.describeAcls(acl.at(-1))).resources.length)
    await admin.disconnect()
  }

  test.each([
    ['TLS', () => via('TLS')],
    ['mutual TLS', () => via('MUTUAL', '--tls-cert', file('client.pem'), '--tls-key', file('client.key'))],
    ['SASL PLAIN', () => as('admin')],
    ['SCRAM-SHA-256', () => as('admin', 'scram-sha-256')],
    ['SCRAM-SHA-512', () => as('admin', 'SCRAM-SHA-512')],
  ])('scores over %s', async (_, flags) => {
    const log = await open()
    await log.produce(reports(0, 50))
    await log.ok(['models', 'publish', await modelFile(reports(0, 300)), ...flags()])
    const { code, stderr } = await log.cli(['score', '--until-idle', ...flags()])
    expect(stderr).toContain('Stopped after 50 predictions')
    expect(stderr).not.toContain(PASSWORD)
    expect(code).toBe(0)
  })

  test.each([
    [
      'a wrong PLAIN password',
      () => via('SASL', '--sasl-mechanism', 'plain', '--sasl-username', 'admin'),
      /refused our SASL authentication/,
    ],
    [
      'a wrong SCRAM password',
      () => via('SASL', '--sasl-mechanism', 'scram-sha-512', '--sasl-username', 'admin'),
      /refused our SASL authentication/,
    ],
    ['no credentials', () => via('SASL'), /--sasl-mechanism/],
    ['an untrusted broker', () => via('TLS', '--tls-ca', file('stranger.pem')), /TLS handshake.*certificate/],
    ['no client certificate', () => via('MUTUAL'), /TLS handshake|--tls/],
    ['no TLS', () => ['--brokers', `127.0.0.1:${ports.TLS}`], /--tls/],
  ])('%s ends the process and names the cause', async (_, flags, cause) => {
    const log = await open({ create: false })
    const { code, stderr } = await log.cli(['score', ...flags()], {
      env: { STREAMSCORE_SASL_PASSWORD: 'wrong-secret' },
    })
    expect(stderr).toMatch(cause)
    expect(stderr).not.toMatch(/wrong-secret|\n\s+at /)
    expect(code).toBe(1)
  })

  test('each role works on pre-made topics with the documented ACLs alone', async () => {
    const log = await open()
    await makeReviewTopics(log)
    await grant(documentedAcls(log.prefix))
    await log.ok(['produce', reportsFile(reports(0, 300)), '--label-delay', '1ms', ...as('produce')])
    await log.broker.append(log.topics.inspections, [{ key: null, value: null }])
    await log.ok(['train', '--until-idle', ...as('train')])
    await log.ok(['score', '--until-idle', ...as('score')])
    const server = log.start(['serve', '--port', 0, ...as('serve')])
    const url = await urlOf(server)
    await until('the server to be ready', async () => (await fetch(`${url}/readyz`)).ok)
    const post = (path, body) =>
      fetch(url + path, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      })
    for (const path of ['/v1/inspections', '/v1/outcomes'])
      expect((await post(path, { id: '1', results: 'Pass' })).ok).toBe(true)
    expect((await fetch(`${url}/v1/stats`)).ok).toBe(true)
    const [{ id }] = (await (await fetch(`${url}/v1/review`)).json()).items
    expect((await post(`/v1/review/${id}`, { decision: 'correct', reviewer: 'A', revision: 0 })).ok).toBe(
      true,
    )
    await log.ok(['models', 'rollback', 1, ...as('serve')])
    expect([(await log.predictions()).length, (await log.deadLetters()).length]).toEqual([300, 1])
    expect(server.stderr).not.toMatch(/denied/)

    await log.broker.growTopic(log.topics.inspections, 5)
    const { code, stderr } = await log.cli(['score', ...as('score')])
    expect(stderr).toMatch(/denied permission to raise topic \S+predictions to 5 partitions/)
    expect(code).toBe(1)
  })

  /** One principal with the rights of every role, and only Read on the desk's two inputs. */
  async function openDesk(missing = undefined) {
    const log = await open({ create: false, audits: missing === undefined })
    const desk = await deskTopics(log)
    await makeReviewTopics(log)
    const names = { '.inspections': desk.input, '.predictions': desk.output }
    const all = documentedAcls(log.prefix, { names, principal: 'desk' })
    const { READ, WRITE } = kafkajs.AclOperationTypes
    const onInput = all.find(
      ({ resourceName, operation }) => resourceName === desk.input && operation === READ,
    )
    const nameOf = ({ operation, resourceName }) =>
      `${operation === WRITE ? 'Write' : 'Read'} ${resourceName.replace(/^.*?\./, '')}`
    await grant([...all, { ...onInput, resourceName: desk.labels }].filter((acl) => nameOf(acl) !== missing))
    const rows = nestedTickets(0, 300)
    await log.broker.append(desk.input, [
      ...asJson(withoutCategory(rows)),
      { key: null, value: Buffer.from('junk') },
    ])
    await log.broker.append(desk.labels, asJson(labelsOf(rows)))
    return { log, desk, flags: [...desk.flags, '--config', ticketsConfig(), '--format', 'json'] }
  }

  test("the whole job works on the user's topics with only Read on the inputs", async () => {
    const { log, desk, flags: common } = await openDesk()
    const flags = [...common, ...as('desk')]
    expect(await log.ok(['describe', ...flags])).toContain('The newest 301 records')
    await log.ok(['train', '--until-idle', ...flags])
    await log.ok(['score', '--until-idle', ...flags])
    expect(await log.cli(['dead-letters', 'replay', ...flags])).toMatchObject({
      code: 0,
      stdout: 'Sent 1 record again.\n',
    })
    expect(await log.ok(['tail', 'inspections', '--from-beginning', '--until-idle', ...flags])).toContain(
      '2024-01-01',
    )
    const server = log.start(['serve', '--port', 0, ...flags])
    const correction = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"ticket_id": 1, "category": "billing"}',
    }
    expect((await fetch(`${await urlOf(server)}/v1/outcomes`, correction)).status).toBe(202)
    expect((await (await fetch(`${await urlOf(server)}/v1/stats`)).json()).lag).toBe(0)
    expect(server.stderr).not.toMatch(/denied/)
    expect(await desk.predictions()).toHaveLength(300)
  })

  test.each([
    ['train', 'Read labels', /needs Read on topic \S+labels/],
    ['train', 'Write models', /needs Write on topic \S+models/],
    ['score', 'Read tickets', /needs Read on topic \S+tickets/],
    ['score', 'Write scored', /needs Write on topic \S+scored/],
    ['score', 'Read scorer', /needs Read on group \S+scorer/],
    ['score', 'Write scorer-', /needs Write on transactional id \S+scorer-desk/],
  ])('%s without "%s" names the right and the resource', async (role, missing, message) => {
    const { log, flags } = await openDesk(missing)
    if (role === 'score') await log.ok(['train', '--until-idle', ...flags])
    expect(await log.cli([role, '--until-idle', ...flags, ...as('desk')])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    })
  })

  test('train and serve go on without the rights that reviewing needs', async () => {
    const log = await open()
    await grant(
      documentedAcls(log.prefix).filter(({ resourceName }) => !/findings|decisions/.test(resourceName)),
    )
    await log.produce(reports(0, 300))
    const { code, stderr } = await log.cli(['train', '--until-idle', ...as('train')])
    expect([code, stderr]).toEqual([
      0,
      expect.stringMatching(/Promoted model 1.*findings.*Reviewing needs it/s),
    ])
    const url = await urlOf(log.start(['serve', '--port', 0, ...as('serve')]))
    await until('the review list', async () => (await fetch(`${url}/v1/review`)).ok)
  })

  test.each([
    ['score', 'inspections'],
    ['score', 'predictions'],
    ['train', 'outcomes'],
    ['train', 'models'],
  ])('%s ends when it is denied %s, and names the topic', async (role, name) => {
    const log = await open()
    await grant(
      documentedAcls(log.prefix).filter(({ resourceName }) => resourceName !== `${log.prefix}.${name}`),
    )
    await log.produce(reports(0, 10))
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    const { code, stderr } = await log.cli([role, ...as(role)])
    expect(stderr).toMatch(new RegExp(`error: Kafka denied permission .*${log.prefix}.${name}`))
    expect(code).toBe(1)
  })
})
