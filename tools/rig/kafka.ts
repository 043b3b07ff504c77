// Apache Kafka on loopback, straight from its jars.
import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import { fetchJars } from './jars.ts'
import { freePort, until } from './wait.ts'

export const KAFKA_VERSION = '4.4.0'

export interface ClusterOptions {
  nodes?: number
  /** Each node's client port; free ones otherwise. */
  ports?: number[]
  /** The ports that clients are told to use, where a proxy stands in front. */
  advertised?: number[]
  /** More listeners, as `NAME: [port, protocol]`, for a cluster of one node. */
  listeners?: Record<string, [port: number, protocol: string]>
  properties?: Record<string, string | number | boolean>
  formatArguments?: string[]
  /** A folder of classes that the brokers may load, such as a policy. */
  plugins?: string
  /** Lets the JVM optimise fully. That pays in a benchmark, and only takes processor time from a short test. */
  tuned?: boolean
}

export class KafkaNode {
  readonly id: number
  readonly port: number
  readonly #java: string[]
  readonly #log: string
  #process: ChildProcess | undefined

  constructor(id: number, port: number, java: string[], log: string) {
    this.id = id
    this.port = port
    this.#java = java
    this.#log = log
  }

  get pid(): number | undefined {
    return this.#process?.pid
  }

  async start(): Promise<void> {
    const log = openSync(this.#log, 'w')
    const child = spawn('java', this.#java, { stdio: ['ignore', log, log] })
    closeSync(log)
    this.#process = child
    const orphan = (): unknown => child.kill('SIGKILL')
    process.once('exit', orphan)
    child.once('exit', () => process.off('exit', orphan))
    const said = (): string => readFileSync(this.#log, 'utf8')
    await until(
      `Kafka node ${this.id}`,
      () => child.exitCode !== null || said().includes('Kafka Server started'),
      180_000,
    )
    if (child.exitCode !== null)
      throw new Error(`Kafka node ${this.id} did not start:\n${said().slice(-3000)}`)
  }

  async kill(): Promise<void> {
    const child = this.#process
    this.#process = undefined
    if (child?.kill('SIGKILL')) await once(child, 'exit')
  }
}

export interface LocalKafka {
  /** For `--brokers`. */
  brokers: string
  nodes: KafkaNode[]
  /** Kills the nodes and deletes their data. */
  stop(): Promise<void>
}

export function kafkaJars(): Promise<string> {
  return fetchJars(`kafka-${KAFKA_VERSION}`, [
    `org.apache.kafka:kafka_2.13:${KAFKA_VERSION}`,
    'org.slf4j:slf4j-simple:1.7.36',
  ])
}

export async function startKafka(options: ClusterOptions = {}): Promise<LocalKafka> {
  const { nodes: count = 1, listeners = {}, formatArguments = [] } = options
  const jars = await kafkaJars()
  const folder = mkdtempSync(join(tmpdir(), 'streamscore-kafka-'))
  const freePorts = (): Promise<number[]> => Promise.all(Array.from({ length: count }, freePort))
  const [ports, peers, controllers] = [
    options.ports ?? (await freePorts()),
    await freePorts(),
    await freePorts(),
  ]
  const advertised = options.advertised ?? ports
  const clusterId = `s${randomBytes(16).toString('base64url').slice(1)}`
  const java = [
    '-Xmx512m',
    ...(options.tuned ? [] : ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC']),
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    '-cp',
    [join(jars, '*'), ...(options.plugins ? [options.plugins] : [])].join(delimiter),
  ]

  const prepare = async (port: number, id: number): Promise<KafkaNode> => {
    const named: NonNullable<ClusterOptions['listeners']> = { PEERS: [peers[id], 'PLAINTEXT'], ...listeners }
    const shared = Object.entries(named).map(([name, [at]]) => `${name}://127.0.0.1:${at}`)
    const protocols = Object.entries(named).map(([name, [, protocol]]) => `${name}:${protocol}`)
    const properties = {
      'process.roles': 'broker,controller',
      'node.id': id,
      'controller.quorum.voters': controllers.map((at, voter) => `${voter}@127.0.0.1:${at}`).join(),
      listeners: [
        `CLIENTS://127.0.0.1:${port}`,
        `CONTROLLER://127.0.0.1:${controllers[id]}`,
        ...shared,
      ].join(),
      'advertised.listeners': [`CLIENTS://127.0.0.1:${advertised[id]}`, ...shared].join(),
      'listener.security.protocol.map': ['CLIENTS:PLAINTEXT', 'CONTROLLER:PLAINTEXT', ...protocols].join(),
      'controller.listener.names': 'CONTROLLER',
      'inter.broker.listener.name': 'PEERS',
      'log.dirs': join(folder, `data-${id}`).replaceAll('\\', '/'),
      'log.cleaner.dedupe.buffer.size': 16 << 20,
      'auto.create.topics.enable': false,
      'group.initial.rebalance.delay.ms': 0,
      'transaction.abort.timed.out.transaction.cleanup.interval.ms': 500,
      'default.replication.factor': count,
      'min.insync.replicas': Math.min(2, count),
      'offsets.topic.replication.factor': count,
      'offsets.topic.num.partitions': count,
      'transaction.state.log.replication.factor': count,
      'transaction.state.log.min.isr': Math.min(2, count),
      'transaction.state.log.num.partitions': count,
      ...options.properties,
    }
    const file = join(folder, `server-${id}.properties`)
    writeFileSync(
      file,
      Object.entries(properties)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(''),
    )
    await promisify(execFile)('java', [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      '-t',
      clusterId,
      '-c',
      file,
      ...formatArguments,
    ])
    return new KafkaNode(id, port, [...java, 'kafka.Kafka', file], join(folder, `server-${id}.log`))
  }

  const nodes: KafkaNode[] = []
  const stop = async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node.kill()))
    rmSync(folder, { recursive: true, force: true })
  }
  try {
    nodes.push(...(await Promise.all(ports.map(prepare))))
    await Promise.all(nodes.map((node) => node.start()))
  } catch (error) {
    await stop()
    throw error
  }
  return { brokers: advertised.map((port) => `127.0.0.1:${port}`).join(), nodes, stop }
}
