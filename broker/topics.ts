import { StreamscoreError } from '../base/errors.ts'
import type { TopicSpec } from './broker.ts'

export const TOPIC_KINDS = ['inspections', 'outcomes', 'predictions', 'dead-letters'] as const
export type TopicKind = (typeof TOPIC_KINDS)[number]
/** What `--topic` gives. */
export type TopicNames = Partial<Record<TopicKind, string>>

export interface Topics {
  prefix: string
  inspections: string
  /** Where we write outcomes. */
  outcomes: string
  predictions: string
  deadLetters: string
  models: string
  portal: string
  /** These two are created by the roles that use them, which can do their other work without. */
  findings: string
  decisions: string
  /** Where outcomes are read from: the user's topic if one is named, and always our own. */
  outcomeSources: readonly string[]
  /** The topics that the user has named. */
  named: ReadonlySet<string>
}

export function topicsOf(prefix: string, names: TopicNames = {}): Topics {
  const own = (kind: string): string => `${prefix}.${kind}`
  const [inspections, labels, predictions, deadLetters] = TOPIC_KINDS.map((kind) => names[kind] ?? own(kind))
  const [outcomes, models, portal] = ['outcomes', 'models', 'portal'].map(own)
  const review = { findings: own('findings'), decisions: own('decisions') }
  const outcomeSources = [...new Set([labels, outcomes])]
  const all = [
    inspections,
    ...outcomeSources,
    predictions,
    deadLetters,
    models,
    portal,
    ...Object.values(review),
  ]
  const twice = all.find((topic, i) => all.indexOf(topic) !== i)
  if (twice) throw new StreamscoreError('usage', `--topic: ${twice} cannot hold two kinds of record.`)
  const named = new Set(Object.values(names).filter((name) => name !== outcomes))
  return {
    prefix,
    inspections,
    outcomes,
    predictions,
    deadLetters,
    models,
    portal,
    ...review,
    outcomeSources,
    named,
  }
}

/** For `produce`, which writes the inputs where it is told to. */
export function asProducer(topics: Topics): Topics {
  const [outcomes] = topics.outcomeSources
  return { ...topics, outcomes, outcomeSources: [outcomes], named: new Set() }
}

export function checkInputIsOurs({ inspections, named }: Topics): void {
  if (!named.has(inspections)) return
  const advice = 'Publish there with your own producer, or with "streamscore produce".'
  throw new StreamscoreError(
    'conflict',
    `${inspections} was named with --topic, so it is only read. ${advice}`,
  )
}

export function scorerGroup({ prefix }: Topics): string {
  return `${prefix}.scorer`
}

/** The topics that every role creates if they are missing, and the user's inputs, which must exist. */
export function standardTopics(topics: Topics, partitions: number, retentionMs?: number): TopicSpec[] {
  const inputs = [topics.inspections, ...topics.outcomeSources]
  return [
    ...inputs.map((name) =>
      topics.named.has(name) ? { name, partitions, mustExist: true } : { name, partitions, retentionMs },
    ),
    ...[topics.predictions, topics.deadLetters].map((name) => ({ name, partitions, retentionMs })),
    { name: topics.models, partitions: 1, compacted: true },
  ]
}
