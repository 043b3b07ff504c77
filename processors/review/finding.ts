// What an audit says of one report, as the findings topic holds it.
import type { Model } from '../../ml/model/model.ts'
import { type Part, type Reasons, reasonsFor } from '../../ml/model/parts.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import { type Inspection, OPTIONAL_FIELDS } from '../../schemas/records.ts'
import type { SourceResult } from './source-results.ts'

export interface Finding {
  id: string
  name: string | null
  date: string | null
  /** The report's short columns that are not empty. */
  fields: Record<string, string>
  /** Oldest first. */
  results: SourceResult[]
  prediction: number
  /** Only where the prediction differs from a result, so that the rest need not be written by every audit. */
  judged?: Judged
  /** Where the report is in the inspections topic, and the timestamp of its record. */
  partition: number
  offset: number
  producedAt: number
  /** The timestamp of the report's latest outcome. */
  outcomeAt?: number
}

export interface Judged {
  by: 'audit' | 'scorer'
  probability: number[]
  /** For an audit, the version that was active. The model that judged the report was fitted by the same recipe. */
  modelVersion: number
  scoredAt: number
  unseenShare: number | null
  /** The start of the most telling part. */
  firstPart: string | null
}

/** All that it takes to show a report with its reasons, once its record and its model are gone. */
export interface Evidence extends Omit<Reasons, 'parts'> {
  text: string
  parts: Omit<Part, 'text'>[]
}

// Together these keep a finding within one message, and 10,000 of them within some tens of MB.
const TERMS_KEPT = 60
const SPANS_KEPT = 50
const LONGEST_TEXT = 40_000
const MOST_PROBABILITIES = 10_000
const LONGEST_VALUE = 200
const MOST_FIELDS = 100

export function clipped<Text extends string | null>(text: Text, length = LONGEST_VALUE): Text | string {
  return text === null || text.length <= length ? text : `${text.slice(0, length - 1).toWellFormed()}…`
}

/** With only the weightiest terms, which are enough to mark a text. All of them would take 25 kB a report. */
export function evidenceOf(model: Model, report: Inspection): Evidence {
  const { parts, contributions, ...rest } = reasonsFor(model, report)
  const text = clipped(report.violations, LONGEST_TEXT)
  const isKept = ([start]: readonly number[]): boolean => start < text.length
  return {
    ...rest,
    text,
    parts: parts
      .filter(({ span }) => isKept(span))
      .slice(0, MOST_PROBABILITIES / model.dataset.classes.length)
      .map(({ probability, span }) => ({ probability, span: [span[0], Math.min(span[1], text.length)] })),
    contributions: contributions.slice(0, TERMS_KEPT).map((each) => ({
      ...each,
      term: clipped(each.term),
      spans: each.spans.filter(isKept).slice(0, SPANS_KEPT),
    })),
  }
}

export function reasonsIn({ text, parts, ...rest }: Evidence): Reasons {
  return { ...rest, parts: parts.map((part) => ({ text: text.slice(...part.span), ...part })) }
}

export function firstPartOf(evidence: Evidence | undefined): string | null {
  const span = evidence?.parts[0]?.span
  return span ? clipped(evidence.text.slice(...span)) : null
}

/** The columns that a list can be filtered or summed up by. A long value is some other text. */
export function fieldsOf(report: Inspection, dataset: Dataset): Record<string, string> {
  const own = OPTIONAL_FIELDS.map((field) => [field, report[field] ?? ''])
  const apart = ['name', 'date', 'results', dataset.textColumn, ...dataset.labelColumns]
  const kept = [...own, ...Object.entries(report.extra)].filter(
    ([name, value]) =>
      value.trim() !== '' && Math.max(name.length, value.length) <= LONGEST_VALUE && !apart.includes(name),
  )
  return Object.fromEntries(kept.slice(0, MOST_FIELDS))
}
