// The rules of the review list: which reports are on it, and how each stands.
import type { Prediction } from '../../schemas/records.ts'
import type { LabelOf } from '../monitor/judgement.ts'
import type { Decision, DecisionKind } from './decisions.ts'
import type { Finding, Judged } from './finding.ts'
import type { Suspect } from './ranking.ts'
import { disputedIn, mergedResults, type SourceResult, standingOf } from './source-results.ts'

export const STATUSES = ['open', 'unsure', 'confirmed', 'corrected'] as const
export type Status = (typeof STATUSES)[number]

/** What the predictions and outcomes in view say of one id. */
export interface Live {
  /** The first prediction, which alone can be out of sample. */
  first: Prediction | undefined
  /** Those of reports are in order, and so are those of outcomes. */
  results: SourceResult[]
}

/** All that is known of one id. */
export interface Known {
  audited: Finding | undefined
  live: Live | undefined
  decisions: readonly Decision[]
}

export interface Item extends Suspect {
  /** Its `results` are all that the source is known to have given. */
  finding: Finding & { judged: Judged }
  recorded: string | null
  /** The source's latest result, and the one that stands. They differ while a correction holds. */
  source: string | null
  results: string | null
  status: Status
  decisions: readonly Decision[]
}

export interface HistoryEntry {
  /** `source` is a new result from the source of the reports. */
  decision: DecisionKind | 'source'
  reviewer: string | null
  at: number
  results: string | null
  note: string
}

const STATUS_AFTER: Record<DecisionKind, Status> = {
  confirm: 'confirmed',
  correct: 'corrected',
  unsure: 'unsure',
  reopen: 'open',
}

export function findingOf(first: Prediction, fields: Finding['fields'] = {}): Finding {
  const { id, name, date, prediction, partition, offset, producedAt } = first
  const { probability, modelVersion, scoredAt, unseenShare } = first
  const judged = { by: 'scorer', probability, modelVersion, scoredAt, unseenShare, firstPart: null } as const
  return { id, name, date, fields, results: [], prediction, judged, partition, offset, producedAt }
}

/** A correction holds for as long as the source gives the class that was corrected, however often it says it. */
function decidedItem({ audited, live, decisions }: Known, labelOf: LabelOf): Item {
  const last = decisions[decisions.length - 1]
  const all = mergedResults(mergedResults(last.finding.results, audited?.results ?? []), live?.results ?? [])
  const source = standingOf(all, labelOf).results
  const first = standingOf(decisions[0].finding.results, labelOf)
  const finding = {
    ...last.finding,
    fields: audited?.fields ?? last.finding.fields,
    results: all,
  } as Item['finding']
  return {
    id: finding.id,
    finding,
    probability: finding.judged.probability,
    disputed: disputedIn(first, finding.prediction, labelOf) ?? finding.prediction,
    recorded: first.recorded,
    source,
    results: last.decision === 'correct' && labelOf(source) === labelOf(last.source) ? last.results : source,
    status: STATUS_AFTER[last.decision],
    decisions,
  }
}

/**
 * A report is on the list once it has a decision, or while the audit disagrees with it. The scorer's prediction
 * counts only for a result that the audit has not judged, or one that an outcome has confirmed or corrected.
 */
export function itemOf(known: Known, labelOf: LabelOf): Item | undefined {
  const { audited, live, decisions } = known
  if (decisions.length > 0) return decidedItem(known, labelOf)
  const all = mergedResults(audited?.results ?? [], live?.results ?? [])
  const standing = standingOf(all, labelOf)
  const itemBy = (found: Finding): Item | undefined => {
    const { id, judged, prediction } = found
    const disputed = disputedIn(standing, prediction, labelOf)
    if (!judged || disputed === undefined) return undefined
    const finding = { ...found, judged, results: all }
    const source = standing.results
    return { id, finding, probability: judged.probability, disputed, ...standing, source, decisions }
  }
  const byAudit = audited && itemBy(audited)
  if (byAudit || !live?.first || live.first.inSample) return byAudit
  const isAudited =
    audited && labelOf(standingOf(audited.results, labelOf).results) === labelOf(standing.results)
  return isAudited && standing.status === 'open' ? undefined : itemBy(findingOf(live.first, audited?.fields))
}

/** The decisions, and each result of the source's that was news, oldest first. */
export function historyOf({ finding, decisions }: Item): HistoryEntry[] {
  const news: HistoryEntry[] = []
  const said: { report?: string | null; outcome?: string | null } = {}
  for (const { at, results, via } of finding.results) {
    const kind = via === 'report' ? via : 'outcome'
    const before = kind in said ? said[kind] : (said.report ?? undefined)
    if (before !== undefined && (results !== before || via === 'answer'))
      news.push({ decision: 'source', reviewer: null, at, results, note: '' })
    said[kind] = results
  }
  // The decisions keep their own order, whatever the clocks of the servers that wrote them.
  const history: HistoryEntry[] = []
  for (const { decision, reviewer, at, results, note } of decisions) {
    while (news[0]?.at <= at) history.push(news.shift() as HistoryEntry)
    history.push({ decision, reviewer, at, results, note })
  }
  return [...history, ...news]
}
