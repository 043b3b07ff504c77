import { onTestFinished } from 'vitest'
import { EmbeddedBroker } from '../../broker/embedded/embedded-broker.ts'
import { readToEnd } from '../../broker/read.ts'
import { standardTopics, topicsOf } from '../../broker/topics.ts'
import { createEncoders } from '../../schemas/codec/encoders.ts'
import { scratch } from '../support/scratch.ts'

/** An embedded log with its topics, written as JSON so that tests can read it plainly. */
export async function connection() {
  const dir = scratch()
  const broker = new EmbeddedBroker(dir)
  onTestFinished(() => broker.close())
  const topics = topicsOf('streamscore')
  await broker.ensureTopics(standardTopics(topics, 3))
  async function records(name) {
    const all = []
    for await (const batch of readToEnd(broker, topics[name])) {
      all.push(
        ...batch.records.map(({ key, value, timestamp }) => ({
          key: String(key),
          value: JSON.parse(value),
          timestamp,
        })),
      )
    }
    return all.sort((a, b) => a.key.localeCompare(b.key, 'en', { numeric: true }))
  }
  return {
    ...{ broker, topics, records, encoders: await createEncoders({ format: 'json' }, topics) },
    flags: ['--data-dir', dir, '--format', 'json'],
    values: async (name) => (await records(name)).map(({ value }) => value),
    keys: async (name) => (await records(name)).map(({ key }) => key),
  }
}
