import type { LogRecord } from '../../broker/broker.ts'
import { isObject } from '../../schemas/dataset/values.ts'
import type { RoleContext } from '../runtime/role.ts'
import type { Evidence, Finding } from './finding.ts'
import { ReviewTopic } from './review-topic.ts'

export interface StoredFinding extends Finding {
  evidence?: Evidence
}

export function isFinding(value: unknown): boolean {
  if (!isObject(value)) return false
  const { id, fields, results, prediction, judged } = value
  const isJudged = judged === undefined || (isObject(judged) && Array.isArray(judged.probability))
  const hasResults = Array.isArray(results) && results.every(isObject)
  return typeof id === 'string' && isObject(fields) && hasResults && Number.isInteger(prediction) && isJudged
}

/** Evidence is kept as bytes, outside the heap, until somebody opens its report. */
export function packed(evidence: Evidence | undefined): Buffer | undefined {
  return evidence && Buffer.from(JSON.stringify(evidence))
}

/** The latest audit, by id. */
export class Findings extends ReviewTopic<StoredFinding> {
  readonly byId = new Map<string, Finding>()
  /** The findings that have a disagreement, and their evidence. */
  readonly contested = new Map<string, Buffer | undefined>()
  /** The name of every field that a report has had. */
  readonly columns = new Set<string>()

  constructor(context: RoleContext) {
    super(context, context.topics.findings)
  }

  protected isValue(parsed: Record<string, unknown>): boolean {
    return isFinding(parsed)
  }

  protected forget(): void {
    for (const held of [this.byId, this.contested, this.columns]) held.clear()
  }

  protected take(stored: StoredFinding | null, { key }: LogRecord): void {
    const id = stored?.id ?? String(key)
    this.contested.delete(id)
    if (!stored) return void this.byId.delete(id)
    const { evidence, ...finding } = stored
    this.byId.set(id, finding)
    if (finding.judged) this.contested.set(id, packed(evidence))
    for (const column in finding.fields) this.columns.add(column)
  }
}
