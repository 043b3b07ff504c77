import type { LogRecord } from '../../broker/broker.ts'
import type { RoleContext } from '../runtime/role.ts'
import type { Finding } from './finding.ts'
import { isFinding } from './findings.ts'
import { ReviewTopic } from './review-topic.ts'
import type { SourceResult } from './source-results.ts'

export interface Audited extends Pick<Finding, 'partition' | 'offset' | 'outcomeAt'> {
  /** The prediction, unless it differed from a result. */
  agreed: number | undefined
  /** As JSON, which takes less memory than the objects. */
  results: string
}

/** As little of the findings as tells what the next audit has to write. */
export class LastAudit extends ReviewTopic<Finding> {
  readonly byId = new Map<string, Audited>()

  constructor(context: RoleContext) {
    super(context, context.topics.findings)
  }

  resultsOf(id: string): SourceResult[] {
    return JSON.parse(this.byId.get(id)?.results ?? '[]')
  }

  protected isValue(parsed: Record<string, unknown>): boolean {
    return isFinding(parsed)
  }

  protected forget(): void {
    this.byId.clear()
  }

  protected take(finding: Finding | null, { key }: LogRecord): void {
    if (!finding) return void this.byId.delete(String(key))
    const { id, prediction, judged, partition, offset, outcomeAt } = finding
    // By way of bytes, because JSON.stringify leaves its text in pieces.
    const results = Buffer.from(JSON.stringify(finding.results)).toString()
    this.byId.set(id, { agreed: judged ? undefined : prediction, partition, offset, outcomeAt, results })
  }
}
