// Creating and growing topics, and looking at the settings that we depend on.
import { hasCode, messageOf, StreamscoreError } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import type { TopicSpec } from '../broker.ts'
import { PATIENCE_MS } from '../read.ts'
import type { Cluster, Coordinated } from './cluster.ts'
import { kafkaType } from './errors.ts'
import type { Session, TopicMetadata } from './kafkajs.ts'
import { rangeOf } from './offsets.ts'
import { createPartitionsRequest, createTopicRequest } from './requests/admin.ts'

export const UNKNOWN_TOPIC = 3
const RESOURCES = { topic: 2, broker: 4 }

type Settings = Record<string, string | number>

/** What to ask for, the best first. Hosted clusters refuse some settings, or all but a few. */
function choicesFor({ compacted, retentionMs }: TopicSpec): Settings[] {
  if (!compacted)
    return retentionMs === undefined ? [{ 'retention.ms': -1 }, {}] : [{ 'retention.ms': retentionMs }]
  const compact = { 'cleanup.policy': 'compact' }
  // Only closed segments are compacted, so they are small and close early.
  const hourly = { ...compact, 'segment.ms': 3_600_000 }
  return [{ ...hourly, 'segment.bytes': 8 << 20, 'retention.ms': -1 }, hourly, compact]
}

export async function createTopic(
  cluster: Cluster,
  spec: TopicSpec,
  warn: (message: string) => void,
): Promise<void> {
  const { name } = spec
  const purpose = { action: `create topic ${name}`, needs: [`Create on topic ${name}`] }
  const choices = choicesFor(spec)
  let refused: unknown
  for (const settings of choices) {
    try {
      await retrying(PATIENCE_MS, () =>
        cluster.askController(name, purpose, (session) => session.send(createTopicRequest(spec, settings))),
      )
      const left = Object.keys(choices[0]).filter((key) => !(key in settings))
      if (refused)
        warn(
          `Created ${name} with the cluster's own ${left.join(', ')}. It refused ours: ${messageOf(refused)}.`,
        )
      break
    } catch (error) {
      const type = kafkaType(error) ?? ''
      if (type === 'TOPIC_ALREADY_EXISTS') break
      if (settings === choices.at(-1) || !/^(POLICY_VIOLATION|INVALID_CONFIG)$/.test(type)) throw error
      refused ??= (error as Error).cause
    }
  }
  // A new topic is unknown to its own leaders for a moment.
  await retrying(PATIENCE_MS, async () => {
    const { leaders } = await cluster.layout(name, 'Read')
    await Promise.all(leaders.map((_, partition) => rangeOf(cluster, { topic: name, partition })))
  })
}

export async function growTopic(cluster: Cluster, topic: string, count: number): Promise<void> {
  if ((await cluster.partitionCount(topic, 'Write')) >= count) return
  const purpose = {
    action: `raise topic ${topic} to ${count} partitions`,
    needs: [`Alter on topic ${topic}`],
  }
  try {
    await cluster.askController(topic, purpose, (session) =>
      session.send(createPartitionsRequest(topic, count)),
    )
  } catch (error) {
    // Someone else has just done it.
    if (kafkaType(error) !== 'INVALID_PARTITIONS') throw error
  }
  await retrying(PATIENCE_MS, () => rangeOf(cluster, { topic, partition: count - 1 }))
}

async function settingsOf(
  session: Session,
  kind: keyof typeof RESOURCES,
  name: string,
  configNames: string[],
): Promise<Record<string, string | undefined>> {
  const { resources } = await session.describeConfigs({
    resources: [{ type: RESOURCES[kind], name, configNames }],
  })
  return Object.fromEntries(resources[0].configEntries.map((entry) => [entry.configName, entry.configValue]))
}

/** What could lose records of a topic that exists already. Settings that we may not see are passed over. */
export async function hazardsOf(
  cluster: Cluster,
  { name, compacted }: TopicSpec,
  { partitionMetadata }: TopicMetadata,
  brokers: number,
): Promise<string[]> {
  const hazards: string[] = []
  if (brokers > 1 && partitionMetadata.some(({ replicas }) => replicas.length === 1)) {
    const advice = 'Raise its replication factor, and default.replication.factor for new topics.'
    hazards.push(
      `${name} has one replica on a cluster of ${brokers} brokers, so one disk can lose it. ${advice}`,
    )
  }
  if (!compacted) return hazards
  const policy = await cluster
    .askAny({ action: `describe ${name}` }, (session) =>
      settingsOf(session, 'topic', name, ['cleanup.policy']),
    )
    .then(
      (settings) => settings['cleanup.policy'],
      () => undefined,
    )
  if (policy?.includes('delete'))
    hazards.push(
      `${name} has cleanup.policy=${policy}, so what is stored there expires. Set cleanup.policy=compact.`,
    )
  return hazards
}

const INTERNAL_TOPICS = {
  group: ['__consumer_offsets', 'offsets.topic.replication.factor'],
  transaction: ['__transaction_state', 'transaction.state.log.replication.factor'],
}

/** Kafka has no coordinator until it can create an internal topic, which by default takes three brokers. */
export async function explainNoCoordinator(
  cluster: Cluster,
  kind: Coordinated['kind'],
  error: unknown,
): Promise<never> {
  if (!hasCode(error, 'unavailable') || !kafkaType(error)?.endsWith('COORDINATOR_NOT_AVAILABLE')) throw error
  const [topic, setting] = INTERNAL_TOPICS[kind]
  const { brokers, topicMetadata } = await cluster.metadata([topic])
  const [{ topicErrorCode }] = topicMetadata
  if (topicErrorCode === 0) throw error
  const factor = await cluster
    .ask(brokers[0], { action: 'describe a broker' }, (session) =>
      settingsOf(session, 'broker', String(brokers[0].nodeId), [setting]),
    )
    .then(
      (settings) => Number(settings[setting]),
      () => Number.NaN,
    )
  if (factor <= brokers.length) throw error
  const size = `${brokers.length} broker${brokers.length === 1 ? '' : 's'}`
  if (factor > brokers.length && topicErrorCode === UNKNOWN_TOPIC) {
    const cause = `its ${setting} is ${factor}, and it has ${size}`
    const message = `Kafka at ${cluster.location} cannot coordinate ${kind}s: ${cause}. Lower that setting, or add brokers.`
    throw new StreamscoreError('bad-config', message, { cause: error })
  }
  const advice = `If this lasts, check that the brokers' ${setting} is no more than the ${size} that are up.`
  throw new StreamscoreError('unavailable', `${error.message} ${advice}`, { cause: error })
}
