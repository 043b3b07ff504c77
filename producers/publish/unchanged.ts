// Tells which rows of an export the topics already have, by reading the topics: no other state could go stale.
import { createHash } from 'node:crypto'
import type { Broker, LogRecord } from '../../broker/broker.ts'
import { readToEnd } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import { originIn } from '../../schemas/codec/outcome-origin.ts'
import type { Mapping } from '../../schemas/dataset/mapping.ts'
import { FIELDS, type Inspection } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
import type { ReplayOptions } from './replay.ts'

/** What a row is published as. */
type Publication = Pick<ReplayOptions, 'report' | 'outcomeDelayMs'>

interface Source {
  broker: Broker
  topics: Topics
  decoder: Decoder
  mapping: Mapping
}

/** Neither the order of the columns nor a column that is empty makes a difference. */
function digestOf(report: Inspection): string {
  const extra = Object.entries(report.extra).filter(([, value]) => value !== '')
  const cells = [FIELDS.map((field) => report[field] ?? ''), extra.sort(([a], [b]) => (a < b ? -1 : 1))]
  return createHash('sha256').update(JSON.stringify(cells)).digest().toString('latin1', 0, 16)
}

/** What `read` gives for each id's latest record. */
async function latestIn(
  { broker, decoder, mapping }: Source,
  topic: string,
  read: (record: LogRecord, partition: number) => [id: string, content: string | null] | undefined,
): Promise<Map<string, string | null>> {
  const latest = new Map<string, string | null>()
  const times = new Map<string, number>()
  for await (const { records, partition } of readToEnd(broker, topic)) {
    await decoder.prepare(records, mapping)
    for (const record of records) {
      const [id, content = null] = ifReadable(() => read(record, partition)) ?? []
      if (id === undefined || record.timestamp < (times.get(id) ?? 0)) continue
      times.set(id, record.timestamp)
      latest.set(id, content)
    }
  }
  return latest
}

export class Unchanged {
  /** How many rows have been left out. */
  skipped = 0
  readonly #source: Source
  readonly #publication: Publication

  constructor(source: Source, publication: Publication) {
    this.#source = source
    this.#publication = publication
  }

  /** The rows that are new, or that differ from the latest that the topics have for their id. */
  async *without(batches: AsyncIterable<Inspection[]>): AsyncGenerator<Inspection[]> {
    const { topics, decoder, mapping } = this.#source
    const { report, outcomeDelayMs } = this.#publication
    const reports =
      report &&
      (await latestIn(this.#source, topics.inspections, (record, partition) => {
        const found = decoder.inspection(record.value, mapping, { ...record, partition })
        return [found.id, digestOf(found)]
      }))
    const outcomes =
      outcomeDelayMs !== undefined
        ? await latestIn(this.#source, topics.outcomes, (record) => {
            const { id, results } = decoder.outcome(record.value, mapping, record)
            // A reviewer's correction is no news of the source's.
            return originIn(record.headers) === 'decision' ? undefined : [id, results]
          })
        : undefined
    const isNews = (
      known: Map<string, string | null> | undefined,
      id: string,
      content: string | null,
    ): boolean => {
      if (!known || content === null || known.get(id) === content) return false
      // A copy, because the id is a slice that would keep its whole chunk of the file alive.
      known.set(structuredClone(id), structuredClone(content))
      return true
    }
    for await (const batch of batches) {
      const changed = batch.filter((row) => {
        const hasNewReport = isNews(reports, row.id, report ? digestOf(report(row)) : null)
        return isNews(outcomes, row.id, row.results) || hasNewReport
      })
      this.skipped += batch.length - changed.length
      if (changed.length > 0) yield changed
    }
  }
}
