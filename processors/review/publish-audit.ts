// Turns an audit's predictions into findings. The window keeps neither text nor fields, so those are read again.
import type { NewRecord } from '../../broker/broker.ts'
import { readOffsets } from '../../broker/read.ts'
import { originIn } from '../../schemas/codec/outcome-origin.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Inspection } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
import type { RoleContext } from '../runtime/role.ts'
import type { HeldOutcome, WindowEntry } from '../trainer/window/entry.ts'
import type { RecordReader } from '../trainer/window/record-reader.ts'
import type { AuditThread } from './audit-thread.ts'
import { clipped, type Finding, fieldsOf, firstPartOf } from './finding.ts'
import type { Audited, LastAudit } from './last-audit.ts'
import { storedRecord } from './review-topic.ts'
import {
  disputedIn,
  mergedResults,
  type SourceResult,
  standingOf,
  viaOf,
  withoutRepeats,
} from './source-results.ts'

/** A labelled report, with the outcome and the label that it had when the audit began. */
export interface Row {
  entry: WindowEntry
  outcome: HeldOutcome | undefined
  label: number
}

interface Audit {
  rows: readonly Row[]
  predictions: Uint16Array
  dataset: Dataset
  modelVersion: number
  thread: AuditThread
}

interface Surroundings {
  context: RoleContext
  reader: RecordReader
  findings: LastAudit
  signal: AbortSignal
}

/** Reports that are read and written at once. */
const CHUNK = 1000

function isCurrent(earlier: Audited | undefined, { entry, outcome }: Row, prediction: number): boolean {
  if (earlier?.agreed !== prediction) return false
  const isSameRecord = earlier.partition === entry.partition && earlier.offset === entry.offset
  return isSameRecord && earlier.outcomeAt === outcome?.timestamp
}

/** The window has only an outcome's class, and not its wording or who sent it. */
async function outcomesOf(
  rows: readonly Row[],
  { context, reader }: Surroundings,
): Promise<Map<string, SourceResult>> {
  const { broker, decoder, topics } = context
  const found = new Map<string, SourceResult>()
  const held = rows.flatMap(({ outcome }) => outcome ?? [])
  for await (const { topic, records } of readOffsets(broker, held)) {
    await decoder.prepare(records, reader.mapping)
    for (const record of records) {
      const outcome = ifReadable(() => decoder.outcome(record.value, reader.mapping, record))
      const via = viaOf(topic === topics.outcomes ? originIn(record.headers) : 'source')
      if (outcome) found.set(outcome.id, { at: record.timestamp, results: clipped(outcome.results), via })
    }
  }
  return found
}

export async function publishAudit(audit: Audit, around: Surroundings): Promise<void> {
  const { rows, predictions, dataset, modelVersion, thread } = audit
  const { context, reader, findings, signal } = around
  const labelOf = (results: string | null): number | null => dataset.labelOf(results)
  const stale = [...rows.keys()]
    .filter((row) => !isCurrent(findings.byId.get(rows[row].entry.id), rows[row], predictions[row]))
    .sort(
      (a, b) =>
        rows[a].entry.partition - rows[b].entry.partition || rows[a].entry.offset - rows[b].entry.offset,
    )
  const outcomes = await outcomesOf(
    stale.map((row) => rows[row]),
    around,
  )

  function findingAt(row: number, report: Inspection | undefined): Finding {
    const { entry, outcome } = rows[row]
    const { id, partition, offset, timestamp: producedAt } = entry
    const latest: SourceResult[] = [{ at: producedAt, results: clipped(entry.results), via: 'report' }]
    if (outcome) {
      const results = typeof outcome.label === 'number' ? dataset.classes[outcome.label] : outcome.label
      latest.push(outcomes.get(id) ?? { at: outcome.timestamp, results, via: 'outcome' })
    }
    return {
      id,
      name: clipped(report?.name ?? null),
      date: report?.date ?? (entry.dated ? new Date(entry.time).toISOString().slice(0, 10) : null),
      fields: report ? fieldsOf(report, dataset) : {},
      results: withoutRepeats(mergedResults(findings.resultsOf(id), latest)),
      prediction: predictions[row],
      partition,
      offset,
      producedAt,
      outcomeAt: outcome?.timestamp,
    }
  }

  async function recordsFor(chunk: readonly number[]): Promise<NewRecord[]> {
    const reports = await reader.reportsOf(chunk.map((row) => rows[row].entry))
    const found = chunk
      .map((row, i) => ({ row, report: reports[i], finding: findingAt(row, reports[i]) }))
      // Where retention has removed a report, its earlier finding has the only copy of its text.
      .filter(({ report, finding }) => report || !findings.byId.has(finding.id))
    const contested = found.filter(
      ({ finding }) =>
        disputedIn(standingOf(finding.results, labelOf), finding.prediction, labelOf) !== undefined,
    )
    const answers = await thread.explain(contested.map(({ row, report }) => ({ row, report })))
    const byRow = new Map(contested.map(({ row }, i) => [row, answers[i]]))
    return found.map(({ row, finding }) => {
      const answer = byRow.get(row)
      if (!answer) return storedRecord(finding.id, finding)
      const { probability, evidence } = answer
      const about = {
        modelVersion,
        scoredAt: Date.now(),
        unseenShare: null,
        firstPart: firstPartOf(evidence),
      }
      return storedRecord(finding.id, {
        ...finding,
        judged: { by: 'audit', probability, ...about },
        evidence,
      })
    })
  }

  // Deletions go first, so that no reader of the topic holds two windows at once.
  const audited = new Set(rows.map(({ entry }) => entry.id))
  const gone = [...findings.byId.keys()].filter((id) => !audited.has(id))
  for (let at = 0; at < gone.length; at += CHUNK) {
    const deletions = gone.slice(at, at + CHUNK).map((id) => storedRecord(id, null))
    await context.broker.append(findings.topic, deletions)
  }
  for (let at = 0; at < stale.length; at += CHUNK) {
    signal.throwIfAborted()
    const records = await recordsFor(stale.slice(at, at + CHUNK))
    if (records.length > 0) await context.broker.append(findings.topic, records)
  }
}
