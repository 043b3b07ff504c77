import kafkajs from 'kafkajs'
import { retrying, sleep } from '../../base/waiting.ts'
import type { Broker } from '../../broker/broker.ts'
import { COMMIT_STEPS } from '../../broker/commit-steps.ts'
import type { Address } from '../../broker/kafka/kafkajs.ts'
import { Links } from '../../broker/kafka/link.ts'
import { metadataRequest } from '../../broker/kafka/requests/metadata.ts'
import { scorerGroup, type Topics } from '../../broker/topics.ts'
import type { KafkaNode } from '../rig/kafka.ts'
import { joinAsStranger, leaveTransactionOpen, setProduceQuota } from '../rig/neighbours.ts'
import type { FaultyProxy } from '../rig/proxy.ts'
import { releasedMain } from '../rig/released.ts'
import { until } from '../rig/wait.ts'
import { type Fleet, type Timeouts, USUAL } from './fleet.ts'

export interface Scene {
  broker: Broker
  topics: Topics
  fleet: Fleet
  /** Empty on the embedded log. */
  brokers: string
  python: string
  /** How fast reports are sent. */
  perSecond: number
  /** Empty unless the harness has a cluster of its own. */
  nodes: KafkaNode[]
  proxies: FaultyProxy[]
  pick<T>(choices: readonly T[]): T
}

export interface Fault {
  name: string
  /** What it needs: any log, any Kafka, or the harness's own cluster. */
  needs: 'log' | 'kafka' | 'cluster'
  /** It runs the last release, which knows neither named topics nor the newer model format. */
  usesRelease?: boolean
  /** Resolves when the harm is done and will not get worse. Recovery is timed from there. */
  strike(scene: Scene): Promise<unknown>
  /** Puts back what was taken away, once the rest has recovered without it. */
  mend?(scene: Scene): Promise<unknown>
}

const MAX_PARTITIONS = 10
const addScorer = ({ fleet }: Scene): Promise<unknown> => fleet.addScorer()
const removeScorer = ({ fleet }: Scene): Promise<unknown> =>
  fleet.end(fleet.scorers[fleet.scorers.length - 1], 'SIGTERM')
const startNodes = ({ nodes }: Scene): Promise<unknown> =>
  Promise.all(nodes.filter(({ pid }) => !pid).map((node) => node.start()))

/** Stops a scorer inside a transaction, and wakes it once `offsetOf` that transaction's partition has risen. */
function freeze(
  timeouts: Timeouts,
  offsetOf: (scene: Scene, partition: number) => Promise<number>,
): Fault['strike'] {
  return async (scene) => {
    const { fleet, pick } = scene
    const scorer = await fleet.addScorer(timeouts)
    // After "begun", the offset that it has sent holds a successor back, which would hide a missing safeguard.
    const step = fleet.sabotage ? 'begun' : pick(['begun', 'sent', 'offsets-sent'] as const)
    const id = await fleet.trap(scorer, step, 'SIGSTOP')
    const offset = (): Promise<number> => offsetOf(scene, Number(id.split('-').at(-1)))
    const frozenAt = await retrying(60_000, offset)
    await until(`the others to give up on ${id}`, async () => (await offset()) > frozenAt)
    scorer.child.kill('SIGCONT')
  }
}

/** Rises when another scorer has taken the partition over. */
async function committedInput({ broker, topics }: Scene, partition: number): Promise<number> {
  return (await broker.committed(scorerGroup(topics), topics.inspections)).get(partition) ?? 0
}

/** Rises when the broker has aborted the open transaction. */
async function settledOutput({ broker, topics }: Scene, partition: number): Promise<number> {
  const ranges = await broker.ranges(topics.predictions)
  return ranges[partition % ranges.length].end
}

async function askNode<T>({ nodes }: Scene, ask: (links: Links, address: Address) => Promise<T>): Promise<T> {
  const links = new Links({})
  return retrying(60_000, () => ask(links, { host: '127.0.0.1', port: nodes[0].port })).finally(() =>
    links.close(),
  )
}

async function replicasOf(
  scene: Scene,
  topic: string,
): Promise<{ partitionId: number; leader: number; isr: number[] }[]> {
  const { topicMetadata } = await askNode(scene, (links, to) =>
    links.call(to, { action: 'look' }, (session) => session.send(metadataRequest(session, [topic]))),
  )
  return topicMetadata[0].partitionMetadata
}

/** A second broker is killed only when the first is back in every in-sync set. */
export function replicated(scene: Scene): Promise<unknown> {
  const { inspections, predictions, deadLetters, models } = scene.topics
  const topics = [inspections, predictions, deadLetters, models, '__consumer_offsets', '__transaction_state']
  const full = async (topic: string): Promise<boolean> =>
    (await replicasOf(scene, topic)).every(({ isr }) => isr.length === scene.nodes.length)
  return until(
    'every replica to be in sync',
    async () => (await Promise.all(topics.map(full))).every(Boolean),
    180_000,
  )
}

async function killCoordinator(scene: Scene, groupId: string, coordinatorType: 0 | 1): Promise<void> {
  const { coordinator } = await askNode(scene, (links, to) =>
    links.call(to, { action: 'look' }, (session) =>
      session.findGroupCoordinator({ groupId, coordinatorType }),
    ),
  )
  await scene.nodes[coordinator.nodeId].kill()
}

/** Takes one partition of the input and of the output off its leader, and then copies it back as a follower. */
async function movePartitions(scene: Scene): Promise<void> {
  const { nodes, topics, pick } = scene
  const brokers = nodes.map(({ port }) => `127.0.0.1:${port}`)
  const admin = new kafkajs.Kafka({
    brokers,
    logLevel: kafkajs.logLevel.NOTHING,
    connectionTimeout: 10_000,
  }).admin()
  await admin.connect()
  for (const topic of [topics.inspections, topics.predictions]) {
    const { partitionId: partition, leader } = pick(await replicasOf(scene, topic))
    const others = nodes.map(({ id }) => id).filter((id) => id !== leader)
    for (const replicas of [others, [...others, leader]]) {
      await admin.alterPartitionReassignments({
        topics: [{ topic, partitionAssignment: [{ partition, replicas }] }],
      })
      await until('the move', async () =>
        (await replicasOf(scene, topic)).some(
          ({ partitionId, isr }) => partitionId === partition && isr.length === replicas.length,
        ),
      )
    }
  }
  await admin.disconnect()
}

function saidAgain({ fleet }: Scene, words: string): () => Promise<unknown> {
  const times = (): number => fleet.scorers.reduce((sum, { log }) => sum + log.split(words).length, 0)
  const before = times()
  return () => until(`a scorer to say "${words}"`, () => times() > before, 180_000)
}

/**
 * Does as an operator would, if scorers are stuck for longer than a transaction can last, and ask for their group's
 * coordinator to be restarted. Gives whether it came to that before `recovered` aborted.
 */
export async function restartCoordinatorIfAsked(scene: Scene, recovered: AbortSignal): Promise<boolean> {
  await sleep(1.5 * USUAL.transactionMs, recovered)
  const asks = (log: string): boolean => /restart the broker that is the group's coordinator.*\n?$/i.test(log)
  while (!recovered.aborted && !scene.fleet.scorers.some(({ log }) => asks(log))) await sleep(500, recovered)
  if (recovered.aborted) return false
  await startNodes(scene)
  await replicated(scene)
  await killCoordinator(scene, scorerGroup(scene.topics), 0)
  await startNodes(scene)
  return true
}

/** Resolves once every partition has committed something more. */
async function progress(scene: Scene): Promise<void> {
  const { broker, topics } = scene
  for (const { partition, end } of await retrying(60_000, () => broker.ranges(topics.inspections)))
    await until('the scorers to go on', async () => (await committedInput(scene, partition)) > end, 180_000)
}

/** Replaces each scorer by one of the last release, and then each of those by a new one. */
async function rollBackAndForth(scene: Scene): Promise<void> {
  const { fleet } = scene
  for (const main of [await releasedMain(), undefined]) {
    for (const scorer of [...fleet.scorers]) {
      await fleet.addScorer(USUAL, main)
      await progress(scene)
      await fleet.end(scorer, 'SIGTERM')
    }
  }
}

export const FAULTS: readonly Fault[] = [
  {
    name: 'kill a scorer',
    needs: 'log',
    strike: ({ fleet, pick }) => fleet.end(pick(fleet.scorers), 'SIGKILL'),
    mend: addScorer,
  },
  ...COMMIT_STEPS.map(
    (step): Fault => ({
      name: `kill a scorer at "${step}"`,
      needs: 'log',
      strike: ({ fleet, pick }) => fleet.trap(pick(fleet.scorers), step, 'SIGKILL'),
      mend: addScorer,
    }),
  ),
  {
    name: 'stop a scorer past its session',
    needs: 'kafka',
    strike: freeze(USUAL, committedInput),
    mend: removeScorer,
  },
  {
    name: 'stop a scorer past its transaction',
    needs: 'kafka',
    strike: freeze({ sessionMs: 25_000, transactionMs: 3000 }, settledOutput),
    mend: removeScorer,
  },
  { name: 'add a scorer', needs: 'log', strike: addScorer, mend: removeScorer },
  { name: 'remove a scorer', needs: 'log', strike: removeScorer, mend: addScorer },
  {
    name: 'add a partition',
    needs: 'log',
    async strike({ broker, topics: { inspections } }) {
      const count = Math.min(
        MAX_PARTITIONS,
        (await retrying(60_000, () => broker.partitions(inspections))) + 1,
      )
      await retrying(60_000, () => broker.growTopic(inspections, count))
      await until('records in it', async () => (await broker.ranges(inspections))[count - 1].end > 0)
    },
  },
  {
    name: 'kill the trainer while it publishes',
    needs: 'log',
    async strike({ fleet, pick }) {
      await fleet.trap(fleet.trainers[0], pick(['sent', 'committed'] as const), 'SIGKILL')
      await fleet.addTrainer().said('Promoted model')
    },
  },
  {
    name: 'run two trainers',
    needs: 'log',
    async strike({ fleet }) {
      const rival = fleet.addTrainer()
      await until('the second trainer to fit', () => /Promoted|took over/.test(rival.log), 120_000)
    },
    mend: ({ fleet }) => fleet.end(fleet.trainers[0], 'SIGTERM'),
  },
  {
    name: "kill a partition's leader",
    needs: 'cluster',
    strike: async (scene) =>
      scene.nodes[scene.pick(await replicasOf(scene, scene.topics.predictions)).leader].kill(),
    mend: startNodes,
  },
  {
    name: "kill the group's coordinator",
    needs: 'cluster',
    strike: (scene) => killCoordinator(scene, scorerGroup(scene.topics), 0),
    mend: startNodes,
  },
  {
    name: "kill a transaction's coordinator",
    needs: 'cluster',
    strike: (scene) =>
      killCoordinator(scene, `${scorerGroup(scene.topics)}-${scene.topics.inspections}-0`, 1),
    mend: startNodes,
  },
  {
    name: 'impose a quota and lift it',
    needs: 'cluster',
    async strike(scene) {
      const throttled = saidAgain(scene, 'is throttling')
      // For each of three brokers, this is well under what the feed alone writes.
      await setProduceQuota(scene.brokers, 120 * scene.perSecond)
      await throttled()
      await setProduceQuota(scene.brokers, null)
    },
  },
  {
    name: "put a stranger in the scorers' group",
    needs: 'kafka',
    async strike(scene) {
      const { python, brokers, topics } = scene
      const rebalanced = saidAgain(scene, 'Scoring partitions')
      const leave = joinAsStranger(python, brokers, scorerGroup(topics), topics.predictions)
      await rebalanced()
        .then(() => progress(scene))
        .finally(leave)
    },
  },
  {
    name: "leave another producer's transaction open",
    needs: 'kafka',
    async strike({ broker, brokers, topics, perSecond }) {
      const abort = await leaveTransactionOpen(brokers, topics.inspections)
      await until('records behind it', async () => {
        const { end, highWatermark } = await broker.range({ topic: topics.inspections, partition: 0 })
        return highWatermark - end > perSecond / 2
      })
      await abort()
    },
  },
  { name: 'upgrade the scorers one by one', needs: 'kafka', usesRelease: true, strike: rollBackAndForth },
  { name: 'move partitions', needs: 'cluster', strike: movePartitions },
  {
    name: 'restart the cluster',
    needs: 'cluster',
    strike: (scene) => Promise.all(scene.nodes.map((node) => node.kill())).then(() => startNodes(scene)),
  },
  {
    name: 'cut connections',
    needs: 'cluster',
    async strike({ proxies, pick }) {
      for (let cuts = 0; cuts < 12; cuts++) await sleep(pick([20, 100, 400])).then(() => pick(proxies).cut())
    },
  },
  {
    name: 'stall connections',
    needs: 'cluster',
    async strike({ proxies, pick }) {
      const stalled = pick([proxies, [pick(proxies)]])
      for (const proxy of stalled) proxy.stall(true)
      // Longer than a request may take, so that what was held back arrives after its sender has moved on.
      await sleep(12_000)
      for (const proxy of stalled) proxy.stall(false)
    },
  },
]
