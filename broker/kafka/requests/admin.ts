// kafkajs's codecs for these drop the broker's reason for a refusal.
import type { TopicSpec } from '../../broker.ts'
import { type Exchange, exchangeOf } from '../kafkajs.ts'
import { check, REPLICATION_TIMEOUT_MS } from './wire.ts'

interface TopicErrors {
  topicErrors: { errorCode: number; errorMessage: string | null }[]
}

async function parse(response: TopicErrors): Promise<TopicErrors> {
  for (const { errorCode, errorMessage } of response.topicErrors) check(errorCode, errorMessage)
  return response
}

/** Version 4 has version 3's layout, and lets the cluster choose the replication factor. */
export function createTopicRequest(
  { name, partitions }: TopicSpec,
  settings: Record<string, string | number>,
): Exchange<TopicErrors> {
  const configEntries = Object.entries(settings).map(([key, value]) => ({ name: key, value: String(value) }))
  const topics = [{ topic: name, numPartitions: partitions, replicationFactor: -1, configEntries }]
  const fields = { topics, timeout: REPLICATION_TIMEOUT_MS }
  const { request, response } = exchangeOf<TopicErrors>('CreateTopics', 3, fields)
  return { request: { ...request, apiVersion: 4 }, response: { ...response, parse } }
}

export function createPartitionsRequest(topic: string, count: number): Exchange<TopicErrors> {
  const fields = { topicPartitions: [{ topic, count }], timeout: REPLICATION_TIMEOUT_MS }
  const { request, response } = exchangeOf<TopicErrors>('CreatePartitions', 1, fields)
  return { request, response: { ...response, parse } }
}
