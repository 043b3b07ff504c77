import { existsSync } from 'node:fs'
import { StreamscoreError } from '../../base/errors.ts'
import { setMessagingSystem } from '../../base/telemetry/instruments.ts'
import { createLogger, LOG_LEVELS, type Logger } from '../../base/telemetry/log.ts'
import { retrying } from '../../base/waiting.ts'
import type { Broker } from '../../broker/broker.ts'
import type { Address } from '../../broker/kafka/kafkajs.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import {
  asProducer,
  standardTopics,
  TOPIC_KINDS,
  type TopicKind,
  type Topics,
  topicsOf,
} from '../../broker/topics.ts'
import { Health } from '../../processors/runtime/health.ts'
import type { Kind } from '../../schemas/codec/avro-schemas.ts'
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
  repeated,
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

function namedTopic(given: string): [TopicKind, string] {
  const [, named, name] = /^\s*([\w-]+)=([\w.-]{1,249})\s*$/.exec(given) ?? []
  const kind = TOPIC_KINDS.find((each) => each === named?.replace(/_|(?=L)/, '-').toLowerCase())
  return kind ? [kind, name] : expected(`KIND=NAME, where KIND is one of ${TOPIC_KINDS.join(', ')}`)
}

export const connectionOptions = {
  brokers: optional(
    'HOST:PORT,...',
    'the Kafka cluster; without it, the embedded log is used',
    parseAddresses,
  ),
  dataDir: defaulted('DIR', 'the folder of the embedded log', text, '.streamscore'),
  prefix: defaulted('NAME', "what the topics' names start with", topicPrefix, 'streamscore'),
  topic: repeated('KIND=NAME', `a topic of your own, for ${TOPIC_KINDS.join(', ')}; repeatable`, namedTopic),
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
    /** The command writes the inputs, whoever named them, or else creates nothing at all. */
    access?: 'produce' | 'look'
  }

export interface Connection {
  broker: Broker
  topics: Topics
  decoder: Decoder
  log: Logger
  /** Hears of each append that has to be retried. */
  writes: Health
  /** Those that hear when Kafka throttles this process. */
  healths: Set<Health>
  /** With a registry this registers the schemas of `kinds`, and throws `unavailable` while it is down. */
  createEncoders(...kinds: Kind[]): Promise<Encoders>
}

export function topicsIn({ prefix, topic, access }: ConnectionOptions): Topics {
  const names = Object.fromEntries(topic)
  const [kind] = topic.find(([each, name]) => names[each] !== name) ?? []
  if (kind) throw new StreamscoreError('usage', `--topic names more than one topic for ${kind}.`)
  const topics = topicsOf(prefix, names)
  return access === 'produce' ? asProducer(topics) : topics
}

async function openBroker(
  options: ConnectionOptions,
  { log, writes, healths }: Pick<Connection, 'log' | 'writes' | 'healths'>,
): Promise<Broker> {
  const { brokers, dataDir, sessionTimeout, transactionTimeout } = options
  if (!brokers) {
    setMessagingSystem('streamscore')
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
    onWarning: (message) => log.warn(message),
    onThrottle: (quota, ms) => {
      for (const health of healths.size > 0 ? healths : [writes]) health.throttled(quota, ms)
    },
  })
}

/** Connects, creates the topics that are missing, runs `use`, and disconnects. */
export async function withBroker<T>(
  options: ConnectionOptions,
  use: (connection: Connection) => Promise<T>,
): Promise<T> {
  const onTerminal = process.stderr.isTTY ? 'text' : 'json'
  const log = createLogger(options.logLevel, options.logFormat === 'auto' ? onTerminal : options.logFormat)
  const topics = topicsIn(options)
  const registry =
    options.registry &&
    new Registry(options.registry, secretOf(options.registryAuthFile, 'STREAMSCORE_REGISTRY_AUTH'))
  const writes = new Health(log)
  const healths = new Set<Health>()
  const broker = await openBroker(options, { log, writes, healths })
  const specs = standardTopics(topics, options.partitions, options.retention)
  try {
    const [{ Decoder }, { createEncoders }] = await Promise.all([
      import('../../schemas/codec/decoder.ts'),
      import('../../schemas/codec/encoders.ts'),
      broker.ensureTopics(options.access === 'look' ? specs.filter(({ mustExist }) => mustExist) : specs),
    ])
    return await use({
      broker,
      topics,
      log,
      writes,
      healths,
      decoder: new Decoder(registry),
      createEncoders: (...kinds) => createEncoders({ format: options.format, registry }, topics, kinds),
    })
  } finally {
    await broker.close()
  }
}

/** The same, for a command that writes records of `kinds`. */
export function withConnection<T>(
  options: ConnectionOptions,
  kinds: readonly Kind[],
  use: (connection: Connection & { encoders: Encoders }) => Promise<T>,
): Promise<T> {
  return withBroker(options, async (connection) =>
    use({ ...connection, encoders: await retrying(PATIENCE_MS, () => connection.createEncoders(...kinds)) }),
  )
}
