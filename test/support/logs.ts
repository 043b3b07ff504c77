import { randomUUID } from 'node:crypto'
import { describe, inject, onTestFinished } from 'vitest'
import { retrying } from '../../base/waiting.ts'
import { EmbeddedBroker } from '../../broker/embedded/embedded-broker.ts'
import { KafkaBroker } from '../../broker/kafka/kafka-broker.ts'
import { readToEnd } from '../../broker/read.ts'
import { standardTopics, topicsOf } from '../../broker/topics.ts'
import { Decoder } from '../../schemas/codec/decoder.ts'
import { encodeAvro } from '../../schemas/codec/encoders.ts'
import { JAVA_ADVICE } from '../../tools/rig/jars.ts'
import { cli, ok, start } from './cli.ts'
import { lacks } from './needs.ts'
import { scratch } from './scratch.ts'

export function lacksKafka() {
  return lacks(
    inject('brokers'),
    `They need Kafka: set TEST_KAFKA_BROKERS, or start Docker. Or: ${JAVA_ADVICE}`,
  )
}

export function addressesOf(brokers) {
  return brokers
    .split(',')
    .map((address) => ({ host: address.split(':')[0], port: Number(address.split(':')[1]) }))
}

/** Fresh topics on one kind of log, with a client of our own and the command line pointed at them. */
export async function openLog(
  kind,
  { partitions = 3, brokers = inject('brokers'), create = true, audits = true } = {},
) {
  const prefix = `t${randomUUID().slice(0, 8)}`
  const topics = topicsOf(prefix)
  const dataDir = scratch()
  const broker =
    kind === 'kafka'
      ? await KafkaBroker.connect({ brokers: addressesOf(brokers), sessionTimeoutMs: 6000 })
      : new EmbeddedBroker(dataDir)
  onTestFinished(() => broker.close())
  if (create) await broker.ensureTopics(standardTopics(topics, partitions))
  const env = {
    STREAMSCORE_PREFIX: prefix,
    STREAMSCORE_PARTITIONS: String(partitions),
    STREAMSCORE_SESSION_TIMEOUT: '6s',
    // An audit is five more fits, which a test of something else need not wait for.
    ...(audits ? {} : { STREAMSCORE_AUDIT_INTERVAL: 'off' }),
    ...(kind === 'kafka' ? { STREAMSCORE_BROKERS: brokers } : { STREAMSCORE_DATA_DIR: dataDir }),
  }
  const here =
    (run) =>
    (args, options = {}) =>
      run(args, { ...options, env: { ...env, ...options.env } })
  const decoder = new Decoder()
  const records = async (topic) => {
    const all = []
    for await (const batch of readToEnd(broker, topic))
      for (const record of batch.records) all.push({ ...record, partition: batch.partition })
    return all
  }
  const send = (topic, schema) => (values) =>
    broker.append(
      topic,
      values.map((value) => ({ key: Buffer.from(value.id), value: encodeAvro(schema, value) })),
    )
  return {
    prefix,
    topics,
    broker,
    brokers,
    dataDir,
    env,
    records,
    start: here(start),
    cli: here(cli),
    ok: here(ok),
    produce: send(topics.inspections, 'inspection'),
    outcomes: send(topics.outcomes, 'outcome'),
    /** A new cluster's coordinators take a moment to load. */
    transactor: (id) => retrying(30_000, () => broker.transactor(`${prefix}-${id}`)),
    predictions: async () =>
      (await records(topics.predictions)).map(({ value }) => decoder.prediction(value)),
    deadLetters: async () =>
      (await records(topics.deadLetters)).map(({ value }) => decoder.deadLetter(value)),
    models: async () => JSON.parse(await here(ok)(['models', 'list', '--json'])),
  }
}

/** Kills the process when a transaction reaches `step`. */
export const dieAt = (step) => [
  '--import',
  `data:text/javascript,import{subscribe}from'node:diagnostics_channel';subscribe('streamscore:commit',({step})=>step==='${step}'&&process.kill(process.pid,'SIGKILL'))`,
]

/** Declares the same tests for Kafka and for the embedded log. */
export function onBothLogs(title, declare) {
  describe(`${title}, on the embedded log`, () => declare((options) => openLog('embedded', options)))
  describe.skipIf(lacksKafka())(`${title}, on Kafka`, () => declare((options) => openLog('kafka', options)))
}
