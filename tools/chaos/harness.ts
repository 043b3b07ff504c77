import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Broker } from '../../broker/broker.ts'
import { EmbeddedBroker } from '../../broker/embedded/embedded-broker.ts'
import { KafkaBroker } from '../../broker/kafka/kafka-broker.ts'
import { scorerGroup, standardTopics, type TopicNames, type Topics, topicsOf } from '../../broker/topics.ts'
import { parseAddresses } from '../../cli/wiring/connect.ts'
import { presetRecipe } from '../../ml/pipeline/recipe.ts'
import { Learner } from '../../ml/training/learner.ts'
import { parseDataset } from '../../schemas/dataset/description.ts'
import { startKafka } from '../rig/kafka.ts'
import { FaultyProxy } from '../rig/proxy.ts'
import { hasRelease, RELEASE, releasedMain } from '../rig/released.ts'
import { freePort, until } from '../rig/wait.ts'
import { check, dump, type Findings } from './check.ts'
import { windowDifferences } from './check-window.ts'
import { FAULTS, type Fault, replicated, restartCoordinatorIfAsked, type Scene } from './faults.ts'
import { Feed, FOREIGN_DATASET } from './feed.ts'
import { Fleet, type Sabotage } from './fleet.ts'
import { Probe } from './probe.ts'

const RECOVERY_LIMIT_MS = 180_000
/** The pause between looks at the lag, which counts towards a recovery. */
const LOOK_MS = 100

export interface Plan {
  seed: number
  /** `cluster` starts three brokers behind proxies; anything else but `embedded` is a broker's address. */
  log: string
  /** How many faults. Each kind comes once before any comes twice, and that is also the default. */
  faults?: number | undefined
  only?: RegExp | undefined
  records: number
  perSecond: number
  sabotage?: Sabotage | undefined
  /** Named topics of nested JSON, with fewer partitions in the output than in the input. */
  ownTopics?: boolean | undefined
  python: string
  say(line: string): void
}

export interface Result extends Findings {
  recoveries: { fault: string; seconds: number; librdkafka?: number | undefined }[]
  /** How many records were still wanting when the faults were over. */
  sentAfter: number
}

type Stage = Pick<Scene, 'broker' | 'brokers' | 'nodes' | 'proxies'> & {
  connection: string[]
  close(): Promise<void>
}

/** A Lehmer generator: the seed decides the faults and their victims, though not the timing. */
function picker(seed: number): Scene['pick'] {
  let state = ((seed * 7919) % 2_147_483_646) + 1
  return (choices) => {
    state = (state * 48_271) % 2_147_483_647
    return choices[state % choices.length]
  }
}

function schedule({ log, only, faults, ownTopics, say }: Plan, pick: Scene['pick']): Fault[] {
  const possible = log === 'cluster' ? /./ : log === 'embedded' ? /log/ : /log|kafka/
  const runsRelease = !ownTopics && hasRelease()
  if (!ownTopics && !runsRelease)
    say(`This clone lacks commit ${RELEASE}, so the rolling upgrade is left out.`)
  const kinds = FAULTS.filter(
    ({ name, needs, usesRelease }) =>
      possible.test(needs) && (only?.test(name) ?? true) && (runsRelease || !usesRelease),
  )
  if (kinds.length === 0) throw new Error(`No fault matches ${only}.`)
  let deck: Fault[] = []
  return Array.from({ length: faults ?? kinds.length }, () => {
    if (deck.length === 0) deck = [...kinds]
    return deck.splice(deck.indexOf(pick(deck)), 1)[0]
  })
}

async function setStage(log: string, folder: string): Promise<Stage> {
  const onKafka = async (brokers: string): Promise<Stage> => {
    const broker = await KafkaBroker.connect({ brokers: parseAddresses(brokers) })
    return {
      broker,
      brokers,
      connection: ['--brokers', brokers],
      nodes: [],
      proxies: [],
      close: () => broker.close(),
    }
  }
  if (log === 'embedded') {
    const broker = new EmbeddedBroker(folder)
    return {
      broker,
      brokers: '',
      connection: ['--data-dir', folder],
      nodes: [],
      proxies: [],
      close: () => broker.close(),
    }
  }
  if (log !== 'cluster') return onKafka(log)

  const advertised = await Promise.all([0, 1, 2].map(freePort))
  const properties = {
    // The checker wants to see every catalog and every version that was ever written.
    'log.cleaner.min.compaction.lag.ms': 86_400_000,
  }
  const { brokers, nodes, stop } = await startKafka({ nodes: 3, advertised, properties })
  const proxies = await Promise.all(nodes.map(({ port }, i) => FaultyProxy.start(advertised[i], port)))
  const stage = await onKafka(brokers)
  const close = async (): Promise<void> => {
    await stage.close()
    for (const proxy of proxies) proxy.close()
    await stop()
  }
  return { ...stage, nodes, proxies, close }
}

/** Resolves once every partition has committed past where it ends now. With `flowing`, also one record more. */
async function caughtUp(
  { broker, topics }: Pick<Scene, 'broker' | 'topics'>,
  flowing: boolean,
): Promise<void> {
  const ranges = await until(
    'the partitions to have leaders',
    () => broker.ranges(topics.inspections),
    RECOVERY_LIMIT_MS,
    LOOK_MS,
  )
  const reached = async (): Promise<boolean> => {
    const committed = await broker.committed(scorerGroup(topics), topics.inspections)
    return ranges.every(({ partition, end }) => (committed.get(partition) ?? 0) >= end + Number(flowing))
  }
  await until('the lag to return to zero', reached, RECOVERY_LIMIT_MS, LOOK_MS)
}

async function inflict(
  plan: Plan,
  scene: Scene,
  faults: readonly Fault[],
  probe: Probe | undefined,
): Promise<Result['recoveries']> {
  const { fleet, nodes } = scene
  fleet.addTrainer()
  fleet.addServer()
  await Promise.all([fleet.addScorer(), fleet.addScorer()])
  const recoveries: Result['recoveries'] = []
  const times: number[] = []
  for (const fault of faults) {
    await caughtUp(scene, true)
    if (nodes.length > 0) await replicated(scene)
    await fault.strike(scene)
    const struckAt = Date.now()
    const recovered = new AbortController()
    const [recoveredAt, restarted] = await Promise.all([
      caughtUp(scene, true)
        .then(Date.now)
        .finally(() => recovered.abort()),
      nodes.length > 0 && restartCoordinatorIfAsked(scene, recovered.signal),
    ])
    const seconds = (recoveredAt - struckAt) / 1000
    const name = restarted ? `${fault.name}, and then the coordinator` : fault.name
    recoveries.push({ fault: name, seconds })
    times.push(struckAt)
    const peer = fault.needs === 'cluster' ? probe?.recoveryFrom(struckAt) : undefined
    const beside = peer === undefined ? '' : `, and librdkafka in ${peer.toFixed(1)} s`
    plan.say(`${recoveries.length}. ${name}: recovered in ${seconds.toFixed(1)} s${beside}`)
    await fault.mend?.(scene)
  }
  return recoveries.map((recovery, i) =>
    faults[i].needs === 'cluster' ? { ...recovery, librdkafka: probe?.recoveryFrom(times[i]) } : recovery,
  )
}

/** The trainer's flags, and the learner that they make. */
function recipeOf(
  plan: Plan,
  faults: readonly Fault[],
  folder: string,
): { flags: string[]; learner: Learner } {
  // Of the presets, only Spark's give models that the last release can load.
  const preset = faults.some(({ usesRelease }) => usesRelease) ? 'spark' : 'default'
  const dataset = plan.ownTopics ? FOREIGN_DATASET : undefined
  const config = join(folder, 'config.yaml')
  writeFileSync(config, JSON.stringify({ preset, dataset }))
  return {
    flags: ['--config', config],
    learner: new Learner(presetRecipe(preset, dataset && parseDataset(dataset))),
  }
}

async function createTopics(broker: Broker, topics: Topics): Promise<void> {
  const specs = standardTopics(topics, 6).map((spec) => ({ ...spec, mustExist: false }))
  await broker.ensureTopics(
    specs.map((spec) =>
      spec.name === topics.predictions && topics.named.size > 0 ? { ...spec, partitions: 4 } : spec,
    ),
  )
}

export async function runChaos(plan: Plan): Promise<Result> {
  const prefix = `chaos-${Date.now()}`
  const names: TopicNames = plan.ownTopics
    ? {
        inspections: `desk-${prefix}.tickets`,
        outcomes: `desk-${prefix}.labels`,
        predictions: `desk-${prefix}.scored`,
      }
    : {}
  const topics = topicsOf(prefix, names)
  const pick = picker(plan.seed)
  const faults = schedule(plan, pick)
  if (faults.some(({ usesRelease }) => usesRelease)) await releasedMain()
  const folder = mkdtempSync(join(tmpdir(), 'streamscore-chaos-'))
  const stage = await setStage(plan.log, folder)
  const { broker, brokers } = stage
  const { flags, learner } = recipeOf(plan, faults, folder)
  const named = Object.entries(names).flatMap(([kind, name]) => ['--topic', `${kind}=${name}`])
  const fleet = new Fleet([...stage.connection, '--prefix', prefix, ...named], flags, plan.sabotage)
  let probe: Probe | undefined
  const faultsOver = new AbortController()
  try {
    await createTopics(broker, topics)
    if (plan.log === 'cluster') {
      await broker.ensureTopics([{ name: `${prefix}.probe`, partitions: 6 }])
      probe = new Probe(plan.python, brokers, `${prefix}.probe`, 6)
    }
    const feed = new Feed(broker, topics)
    const [recoveries] = await Promise.all([
      inflict(
        plan,
        { ...stage, topics, fleet, pick, python: plan.python, perSecond: plan.perSecond },
        faults,
        probe,
      ).finally(() => faultsOver.abort()),
      feed.run(plan.perSecond, faultsOver.signal, plan.records),
    ])
    await caughtUp({ broker, topics }, false)
    await until(
      'every role to be ready',
      async () => (await Promise.all(fleet.all.map((role) => role.ready()))).every(Boolean),
      RECOVERY_LIMIT_MS,
    )
    probe?.stop()
    const differences = await windowDifferences(broker, topics, learner)
    await Promise.all(fleet.trainers.map((trainer) => fleet.end(trainer, 'SIGTERM')))

    plan.say('Checking...')
    const source = brokers ? { brokers } : { dump: await dump(broker, topics, folder) }
    const findings = await check(plan.python, {
      topics,
      foreign: !!plan.ownTopics,
      acknowledged: feed.acknowledged,
      ...source,
    })
    if (differences > 0)
      findings.problems["examples in which the trainer's window differs from the reference"] = differences
    const versions = await Promise.all(
      fleet.scorers.map((scorer) => scorer.metric('streamscore_model_version')),
    )
    const strays = versions.filter((version) => version !== findings.active).length
    if (strays > 0) findings.problems['scorers not on the active model'] = strays
    if (fleet.casualties.length > 0)
      findings.problems['roles that ended by themselves'] = fleet.casualties.length
    return { ...findings, recoveries, sentAfter: feed.sentAfter }
  } catch (error) {
    for (const role of fleet.all) plan.say(role.log.slice(-2000))
    throw error
  } finally {
    faultsOver.abort()
    probe?.stop()
    for (const casualty of fleet.casualties) plan.say(casualty)
    await fleet.stop()
    await stage.close()
    rmSync(folder, { recursive: true, force: true })
  }
}
