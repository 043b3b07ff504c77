import { retrying } from '../../base/waiting.ts'
import { KafkaBroker } from '../../broker/kafka/kafka-broker.ts'
import { parseAddresses } from '../../cli/wiring/connect.ts'
import { hasCommand, hasJava } from '../../tools/rig/jars.ts'
import { startKafka } from '../../tools/rig/kafka.ts'

async function inDocker() {
  const { KafkaContainer } = await import('@testcontainers/kafka')
  const container = await new KafkaContainer('confluentinc/cp-kafka:7.9.0').withKraft().start()
  return { brokers: `${container.getHost()}:${container.getMappedPort(9093)}`, stop: () => container.stop() }
}

async function find() {
  if (process.env.TEST_KAFKA_BROKERS) return { brokers: process.env.TEST_KAFKA_BROKERS }
  if (hasCommand('docker', 'info')) return inDocker()
  return hasJava() ? startKafka() : undefined
}

/** A new cluster makes its coordinators' topics when they are first asked for, which no test should have to wait out. */
async function warmUp(brokers) {
  const broker = await KafkaBroker.connect({ brokers: parseAddresses(brokers) })
  const progress = { group: 'warm-up', topic: 'warm-up', partition: 0, offset: 0 }
  await broker.ensureTopics([{ name: progress.topic, partitions: 1 }])
  await retrying(120_000, async () => (await broker.transactor('warm-up')).commit([], progress))
  await broker.close()
}

/** One broker for the whole run. Tests keep apart by their topics' prefixes. */
export default async function setup(project) {
  const kafka = await find()
  if (kafka) await warmUp(kafka.brokers)
  project.provide('brokers', kafka?.brokers ?? '')
  return () => kafka?.stop?.()
}
