import { type Columns, columnOf } from '../../schemas/dataset/columns.ts'
import type { FeaturePlan } from '../features/feature-plan.ts'
import { occurrencesOf, type Span } from './occurrences.ts'

export interface Contribution {
  term: string
  column: string
  /** What it adds to the margin. */
  value: number
  /** Where the term is in the column's text, in UTF-16 units. */
  spans: Span[]
}

export interface Explanation {
  /** The two classes that are weighed: a value below 0 speaks for the first, and one above 0 for the second. */
  between: [number, number]
  /** The log odds of the second against the first. */
  margin: number
  intercept: number
  /** Largest in size first. With the intercept they add up to the margin. */
  contributions: Contribution[]
}

/** `weightOf` gives what one count in a bucket adds to this record's margin. */
export function contributionsOf(
  plan: FeaturePlan,
  record: Columns,
  weightOf: (index: number) => number,
): Contribution[] {
  const terms = new Map<string, Omit<Contribution, 'spans'> & { spans: Map<number, Span> }>()
  for (const block of plan.blocks) {
    const { column, counter, offset } = block
    const occurrences = occurrencesOf(block, columnOf(record, column).toWellFormed())
    const indices = counter.indicesOf(occurrences.map(({ token }) => token))
    const repeats = new Map<string, number>()
    const sharers = new Map<number, number>()
    occurrences.forEach(({ token }, i) => {
      if (!repeats.has(token)) sharers.set(indices[i], (sharers.get(indices[i]) ?? 0) + 1)
      repeats.set(token, (repeats.get(token) ?? 0) + 1)
    })
    occurrences.forEach(({ token, term, span }, i) => {
      if (indices[i] < 0) return
      const key = `${column}\0${term}`
      const entry = terms.get(key) ?? { term, column, value: 0, spans: new Map() }
      terms.set(key, entry)
      // A binary bucket counts once, so the tokens that collide in it share its weight, and so do their repeats.
      const shares = counter.params.binary ? (sharers.get(indices[i]) ?? 1) * (repeats.get(token) ?? 1) : 1
      entry.value += weightOf(offset + indices[i]) / shares
      if (span) entry.spans.set(span[0], span)
    })
  }
  return [...terms.values()]
    .filter(({ value }) => value !== 0)
    .map((entry) => ({ ...entry, spans: [...entry.spans.values()] }))
    .sort((a, b) => Math.abs(b.value) - Math.abs(a.value))
}
