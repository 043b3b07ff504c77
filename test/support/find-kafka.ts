import { hasCommand, hasJava } from '../../rig/jars.ts'
import { startKafka } from '../../rig/kafka.ts'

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

/** One broker for the whole run. Tests keep apart by their topics' prefixes. */
export default async function setup(project) {
  const kafka = await find()
  project.provide('brokers', kafka?.brokers ?? '')
  return () => kafka?.stop?.()
}
