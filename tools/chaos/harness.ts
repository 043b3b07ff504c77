import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Broker } from '../../broker/broker.ts'
import { EmbeddedBroker } from '../../broker/embedded/embedded-broker.ts'
import { KafkaBroker } from '../../broker/kafka/kafka-broker.ts'
import { standardTopics, topicsOf } from '../../broker/topics.ts'
import { parseAddresses } from '../../cli/wiring/connect.ts'
import { scorerGroup } from '../../processors/scorer/scorer.ts'
import { startKafka } from '../rig/kafka.ts'
import { FaultyProxy } from '../rig/proxy.ts'
import { freePort, until } from '../rig/wait.ts'
import { check, dump, type Findings } from './check.ts'
import { FAULTS, type Fault, replicated, type Scene } from './faults.ts'
import { Feed } from './feed.ts'
import { Fleet, type Sabotage } from './fleet.ts'

const RECOVERY_LIMIT_MS = 180_000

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
  python: string
  say(line: string): void
}

export interface Result extends Findings {
  recoveries: { fault: string; seconds: number }[]
}

type Stage = Pick<Scene, 'broker' | 'nodes' | 'proxies'> & {
  connection: string[]
  brokers?: string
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

function schedule({ log, only, faults }: Plan, pick: Scene['pick']): Fault[] {
  const possible = log === 'cluster' ? /./ : log === 'embedded' ? /log/ : /log|kafka/
  const kinds = FAULTS.filter(({ name, needs }) => possible.test(needs) && (only?.test(name) ?? true))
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
    return { broker, connection: ['--data-dir', folder], nodes: [], proxies: [], close: () => broker.close() }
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
async function caughtUp(broker: Broker, prefix: string, flowing: boolean): Promise<void> {
  const topics = topicsOf(prefix)
  const ranges = await until(
    'the partitions to have leaders',
    () => broker.ranges(topics.inspections),
    RECOVERY_LIMIT_MS,
  )
  const reached = async (): Promise<boolean> => {
    const committed = await broker.committed(scorerGroup(topics), topics.inspections)
    return ranges.every(({ partition, end }) => (committed.get(partition) ?? 0) >= end + Number(flowing))
  }
  await until('the lag to return to zero', reached, RECOVERY_LIMIT_MS)
}

async function inflict(plan: Plan, scene: Scene, prefix: string): Promise<Result['recoveries']> {
  const { fleet, broker, nodes } = scene
  fleet.addTrainer()
  fleet.addServer()
  await Promise.all([fleet.addScorer(), fleet.addScorer()])
  const recoveries: Result['recoveries'] = []
  for (const fault of schedule(plan, scene.pick)) {
    await caughtUp(broker, prefix, true)
    if (nodes.length > 0) await replicated(scene)
    await fault.strike(scene)
    const struckAt = performance.now()
    await caughtUp(broker, prefix, true)
    recoveries.push({ fault: fault.name, seconds: (performance.now() - struckAt) / 1000 })
    plan.say(`${recoveries.length}. ${fault.name}: recovered in ${recoveries.at(-1)?.seconds.toFixed(1)} s`)
    await fault.mend?.(scene)
  }
  return recoveries
}

export async function runChaos(plan: Plan): Promise<Result> {
  const prefix = `chaos-${Date.now()}`
  const topics = topicsOf(prefix)
  const folder = mkdtempSync(join(tmpdir(), 'streamscore-chaos-'))
  const stage = await setStage(plan.log, folder)
  const { broker, brokers } = stage
  const fleet = new Fleet([...stage.connection, '--prefix', prefix], plan.sabotage)
  const faultsOver = new AbortController()
  try {
    await broker.ensureTopics(standardTopics(topics, 6))
    const feed = new Feed(broker, topics.inspections)
    const [recoveries] = await Promise.all([
      inflict(plan, { ...stage, topics, fleet, pick: picker(plan.seed) }, prefix).finally(() =>
        faultsOver.abort(),
      ),
      feed.run(plan.perSecond, faultsOver.signal, plan.records),
    ])
    await caughtUp(broker, prefix, false)
    await until(
      'every role to be ready',
      async () => (await Promise.all(fleet.all.map((role) => role.ready()))).every(Boolean),
      RECOVERY_LIMIT_MS,
    )
    await Promise.all(fleet.trainers.map((trainer) => fleet.end(trainer, 'SIGTERM')))

    plan.say('Checking...')
    const source = brokers ? { brokers } : { dump: await dump(broker, prefix, folder) }
    const findings = await check(plan.python, { prefix, acknowledged: feed.acknowledged, ...source })
    const versions = await Promise.all(
      fleet.scorers.map((scorer) => scorer.metric('streamscore_model_version')),
    )
    const strays = versions.filter((version) => version !== findings.active).length
    if (strays > 0) findings.problems['scorers not on the active model'] = strays
    if (fleet.casualties.length > 0)
      findings.problems['roles that ended by themselves'] = fleet.casualties.length
    return { ...findings, recoveries }
  } catch (error) {
    for (const role of fleet.all) plan.say(role.log.slice(-2000))
    throw error
  } finally {
    faultsOver.abort()
    for (const casualty of fleet.casualties) plan.say(casualty)
    await fleet.stop()
    await stage.close()
    rmSync(folder, { recursive: true, force: true })
  }
}
