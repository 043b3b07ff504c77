import { type Columns, columnOf } from '../../schemas/dataset/columns.ts'
import type { Block, FeaturePlan } from '../features/feature-plan.ts'

type Span = [start: number, end: number]

export interface Contribution {
  term: string
  column: string
  /** What it adds to the margin: above 0 speaks for class 1, and below 0 for class 0. */
  value: number
  /** Where the term is in the column's text, in UTF-16 units. */
  spans: Span[]
}

export interface Explanation {
  margin: number
  intercept: number
  /** Largest in size first. With the intercept they add up to the margin. */
  contributions: Contribution[]
}

/** Lower-cases without moving any character: only İ changes length, and only Σ depends on its neighbours. */
function foldInPlace(text: string): string {
  return text.replaceAll('İ', 'i').toLowerCase().replaceAll('ς', 'σ')
}

/** Finds the tokens in their text, in order. One that cannot be found, or is empty, has no span. */
function locate(text: string, tokens: readonly string[]): (Span | undefined)[] {
  const folded = foldInPlace(text)
  let from = 0
  return tokens.map((token) => {
    const sought = foldInPlace(token.replaceAll('i\u0307', 'i'))
    const start = token === '' ? -1 : folded.indexOf(sought, from)
    if (start < 0) return undefined
    from = start + sought.length
    return [start, from]
  })
}

function termsOf({ splitter, filters }: Block, text: string): Map<string, { count: number; spans: Span[] }> {
  let tokens = splitter.tokenize(text)
  let spans = locate(text, tokens)
  for (const filter of filters) {
    const before = spans
    spans = filter.runs(tokens).map(([first, last]) => {
      const [from, to] = [before[first], before[last]]
      return from && to && [from[0], to[1]]
    })
    tokens = filter.apply(tokens)
  }
  const terms = new Map<string, { count: number; spans: Span[] }>()
  tokens.forEach((token, i) => {
    const term = terms.get(token) ?? { count: 0, spans: [] }
    term.count++
    if (spans[i]) term.spans.push(spans[i])
    terms.set(token, term)
  })
  return terms
}

/** `weightOf` gives what one count in a bucket adds to this record's margin. */
export function contributionsOf(
  plan: FeaturePlan,
  record: Columns,
  weightOf: (index: number) => number,
): Contribution[] {
  const contributions: Contribution[] = []
  for (const block of plan.blocks) {
    const { column, hashing, offset } = block
    const terms = [...termsOf(block, columnOf(record, column).toWellFormed())]
    const indices = terms.map(([term]) => offset + hashing.indexOf(term))
    const sharers = new Map<number, number>()
    for (const index of indices) sharers.set(index, (sharers.get(index) ?? 0) + 1)
    terms.forEach(([term, { count, spans }], i) => {
      // A binary bucket counts once, so the terms that collide in it share its weight.
      const value =
        weightOf(indices[i]) * (hashing.params.binary ? 1 / (sharers.get(indices[i]) ?? 1) : count)
      if (value !== 0) contributions.push({ term, column, value, spans })
    })
  }
  return contributions.sort((a, b) => Math.abs(b.value) - Math.abs(a.value))
}
