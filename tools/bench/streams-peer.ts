import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { decodeModel } from '../../ml/model/model-format.ts'
import { fetchJars } from '../rig/jars.ts'
import { KAFKA_VERSION } from '../rig/kafka.ts'
import { type Bench, modelPath } from './bench.ts'

const JARS = [
  `org.apache.kafka:kafka-streams:${KAFKA_VERSION}`,
  'org.apache.avro:avro:1.12.0',
  'com.google.guava:guava:33.4.0-jre',
  'org.slf4j:slf4j-simple:1.7.36',
]
const SETTINGS = {
  'processing.guarantee': 'exactly_once_v2',
  'producer.batch.size': 262_144,
  'consumer.max.poll.records': 5000,
  'poll.ms': 10,
}
/**
 * About what the JVM chooses by itself on a machine of 24 GiB. Left free, it would take a pause between turns for a
 * slow collection, and grow.
 */
const HEAP = ['-Xms384m', '-Xmx384m']

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url))
const weightsPath = (folder: string): string => join(folder, 'weights.bin')

/** Compiles the peer and writes out our `spark` model for it, so that neither counts against it. Gives its class path. */
export async function buildStreamsPeer({ folder }: Bench): Promise<string> {
  const jars = join(await fetchJars(`streams-${KAFKA_VERSION}`, JARS), '*')
  const classes = join(folder, 'classes')
  await promisify(execFile)('javac', ['-proc:none', '-cp', jars, '-d', classes, pathOf('StreamsPeer.java')])
  const model = decodeModel(readFileSync(modelPath(folder, 'spark')), 'spark')
  const coefficients = Array.from({ length: model.plan.size }, (_, bucket) => model.weightOf(bucket))
  writeFileSync(weightsPath(folder), Float64Array.from([...coefficients, model.intercept]))
  return [classes, jars].join(delimiter)
}

/** StreamsPeer.java as a child process, which never outlives this one. */
export class StreamsPeer {
  readonly child: ChildProcess
  /** The latest part of its standard error. */
  log = ''
  readonly #closed: Promise<unknown>

  constructor(
    { brokers, folder }: Bench,
    classPath: string,
    { input, output, commitMs }: { input: string; output: string; commitMs: number },
  ) {
    const settings = Object.entries({
      ...SETTINGS,
      'application.id': output,
      'bootstrap.servers': brokers,
      'state.dir': join(folder, output),
      'commit.interval.ms': commitMs,
    }).map(([name, value]) => `${name}=${value}`)
    const java = [...HEAP, '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn', '-cp', classPath, 'StreamsPeer']
    const args = [weightsPath(folder), pathOf('../../schemas'), input, output, ...settings]
    this.child = spawn('java', [...java, ...args], { stdio: ['ignore', 'ignore', 'pipe'] })
    this.child.stderr?.on('data', (text) => {
      this.log = (this.log + text).slice(-5000)
    })
    const orphan = (): unknown => this.child.kill('SIGKILL')
    process.once('exit', orphan)
    this.#closed = once(this.child, 'close').finally(() => process.off('exit', orphan))
  }

  get pid(): number {
    return this.child.pid as number
  }

  async stop(): Promise<void> {
    this.child.kill()
    await this.#closed
  }
}
