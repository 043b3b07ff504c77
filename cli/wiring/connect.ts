import { existsSync } from 'node:fs'
import { createLogger, LOG_LEVELS, type Logger } from '../../base/telemetry/log.ts'
import { retrying } from '../../base/waiting.ts'
import type { Broker } from '../../broker/broker.ts'
import type { Address } from '../../broker/kafka/kafkajs.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import { standardTopics, type Topics, topicsOf } from '../../broker/topics.ts'
import { Health } from '../../processors/runtime/health.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { Registry } from '../../schemas/codec/registry.ts'
import { securityOf, securityOptions } from '../options/kafka-security.ts'
import {
  defaulted,
  duration,
  expected,
  httpUrl,
  integer,
  oneOf,
  optional,
  text,
  type Values,
} from '../options/option.ts'
import { secretOf } from '../options/secret.ts'
import { warn } from '../output/print.ts'

export function parseAddresses(given: string): Address[] {
  return given.split(',').map((address) => {
    const match = /^(?:\w+:\/\/)?(?:\[([\da-f:]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(address.trim())
    const port = Number(match?.[3] ?? 9092)
    return match && port < 65536
      ? { host: match[1] ?? match[2], port }
      : expected('HOST:PORT, or several with commas')
  })
}

const topicPrefix = (given: string): string =>
  /^[\w.-]{1,200}$/.test(given) ? given : expected('letters, digits, dots, dashes and underscores')

export const connectionOptions = {
  brokers: optional(
    'HOST:PORT,...',
    'the Kafka cluster; without it, the embedded log is used',
    parseAddresses,
  ),
  dataDir: defaulted('DIR', 'the folder of the embedded log', text, '.streamscore'),
  prefix: defaulted('NAME', "what the topics' names start with", topicPrefix, 'streamscore'),
  partitions: defaulted('N', 'partitions of the topics that are created', integer(1, 10_000), '6'),
  retention: optional(
    'AGE',
    'how long new topics keep records, such as 30d; a role also sets it on an existing embedded log',
    duration,
  ),
  format: defaulted('NAME', 'how records are written: avro or json', oneOf('avro', 'json'), 'avro'),
  registry: optional('URL', "a schema registry; Avro is then written in Confluent's framing", httpUrl),
  registryAuthFile: optional(
    'FILE',
    'a file with user:password for it; or set STREAMSCORE_REGISTRY_AUTH',
    text,
  ),
  ...securityOptions,
  logLevel: defaulted('LEVEL', LOG_LEVELS.join(', '), oneOf(...LOG_LEVELS), 'info'),
  logFormat: defaulted(
    'NAME',
    'json, text, or auto for text on a terminal',
    oneOf('auto', 'json', 'text'),
    'auto',
  ),
}

/** For the commands that score. */
export const timeoutOptions = {
  sessionTimeout: defaulted('AGE', 'how long Kafka waits for a silent scorer', duration, '10s'),
  transactionTimeout: defaulted('AGE', 'how long Kafka lets a transaction stay open', duration, '30s'),
}

export type ConnectionOptions = Values<typeof connectionOptions> &
  Partial<Values<typeof timeoutOptions>> & {
    /** The command is a role, and not one that merely looks at a stream or adjusts it. */
    isRole?: boolean
  }

export interface Connection {
  broker: Broker
  topics: Topics
  decoder: Decoder
  log: Logger
  /** Hears of each append that has to be retried. */
  writes: Health
  /** With a registry this registers our schemas, and throws `unavailable` while it is down. */
  createEncoders(): Promise<Encoders>
}

async function openBroker(options: ConnectionOptions, writes: Health): Promise<Broker> {
  const { brokers, dataDir, sessionTimeout, transactionTimeout } = options
  if (!brokers) {
    if (!options.isRole && !existsSync(dataDir))
      warn(`There was no log in ${dataDir}, so this one is new and empty.`)
    const { EmbeddedBroker } = await import('../../broker/embedded/embedded-broker.ts')
    return new EmbeddedBroker(dataDir, { setsRetention: options.isRole })
  }
  const { KafkaBroker } = await import('../../broker/kafka/kafka-broker.ts')
  return KafkaBroker.connect({
    brokers,
    ...securityOf(options),
    sessionTimeoutMs: sessionTimeout,
    transactionTimeoutMs: transactionTimeout,
    onTrouble: (error) => writes.failed(error),
  })
}

/** Connects, creates the topics that are missing, runs `use`, and disconnects. */
export async function withBroker<T>(
  options: ConnectionOptions,
  use: (connection: Connection) => Promise<T>,
): Promise<T> {
  const onTerminal = process.stderr.isTTY ? 'text' : 'json'
  const log = createLogger(options.logLevel, options.logFormat === 'auto' ? onTerminal : options.logFormat)
  const topics = topicsOf(options.prefix)
  const registry =
    options.registry &&
    new Registry(options.registry, secretOf(options.registryAuthFile, 'STREAMSCORE_REGISTRY_AUTH'))
  const writes = new Health(log)
  const broker = await openBroker(options, writes)
  try {
    const [{ Decoder }, { createEncoders }] = await Promise.all([
      import('../../schemas/codec/decoder.ts'),
      import('../../schemas/codec/encoders.ts'),
      broker.ensureTopics(standardTopics(topics, options.partitions, options.retention)),
    ])
    return await use({
      broker,
      topics,
      log,
      writes,
      decoder: new Decoder(registry),
      createEncoders: () => createEncoders({ format: options.format, registry }, topics),
    })
  } finally {
    await broker.close()
  }
}

/** The same, for a command that writes records. */
export function withConnection<T>(
  options: ConnectionOptions,
  use: (connection: Connection & { encoders: Encoders }) => Promise<T>,
): Promise<T> {
  return withBroker(options, async (connection) =>
    use({ ...connection, encoders: await retrying(PATIENCE_MS, connection.createEncoders) }),
  )
}
