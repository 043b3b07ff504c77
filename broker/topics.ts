import type { TopicSpec } from './broker.ts'

export interface Topics {
  inspections: string
  outcomes: string
  predictions: string
  deadLetters: string
  models: string
  portal: string
}

export function topicsOf(prefix: string): Topics {
  return {
    inspections: `${prefix}.inspections`,
    outcomes: `${prefix}.outcomes`,
    predictions: `${prefix}.predictions`,
    deadLetters: `${prefix}.dead-letters`,
    models: `${prefix}.models`,
    portal: `${prefix}.portal`,
  }
}

/** The topics that every role creates if they are missing. */
export function standardTopics(topics: Topics, partitions: number, retentionMs?: number): TopicSpec[] {
  const streams = [topics.inspections, topics.outcomes, topics.predictions, topics.deadLetters]
  return [
    ...streams.map((name) => ({ name, partitions, retentionMs })),
    { name: topics.models, partitions: 1, compacted: true },
  ]
}
