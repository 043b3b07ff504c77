// Traces a block's tokens back to the text that they came from.
import type { Block } from '../features/feature-plan.ts'
import { CharacterNGram } from '../stages/character-ngram.ts'
import { RegexTokenizer } from '../stages/tokenizer.ts'

/** In UTF-16 units. */
export type Span = [start: number, end: number]

export interface Occurrence {
  token: string
  /** What a reader is shown: the token, or for a run of characters the word that it lies in. */
  term: string
  span: Span | undefined
}

/** A text as its tokenizer saw it, with the stretch of the original that each unit came from. */
interface Seen {
  text: string
  origins: Span[]
}

/** Segmenting takes time by the square of a text's length, so a longer token is cut first. */
const LONGEST_SEGMENTED = 500
let segmenter: Intl.Segmenter | undefined

/** Lower-cases as the tokenizers do, but for Σ, which depends on its neighbours. */
function fold(text: string): string {
  return text.toLowerCase().replaceAll('ς', 'σ')
}

function asSeen(original: string, form: string): Seen {
  const seen: Seen = { text: '', origins: [] }
  // Normalizing joins a character only with the marks, Hangul vowels and finals, or half-width voicing after it.
  for (const { 0: cluster, index } of original.matchAll(/.[\p{M}\u1160-\u11ff\uff9e\uff9f]*/gsu)) {
    const folded = fold(form === 'none' ? cluster : cluster.normalize(form))
    const staysInPlace = folded.length === cluster.length
    seen.text += folded
    for (let i = 0; i < folded.length; i++) {
      seen.origins.push(staysInPlace ? [index + i, index + i + 1] : [index, index + cluster.length])
    }
  }
  return seen
}

/** Finds the tokens in their text, in order. One that cannot be found, or is empty, has no span. */
function locate(folded: string, tokens: readonly string[]): (Span | undefined)[] {
  let from = 0
  return tokens.map((token) => {
    const sought = fold(token)
    const start = token === '' ? -1 : folded.indexOf(sought, from)
    if (start < 0) return undefined
    from = start + sought.length
    return [start, from]
  })
}

/** For each unit of a token, the word or sign that holds it. ICU's dictionaries find words that no spaces mark. */
function wordsAt(token: string): Span[] {
  if (/^[a-z]+$/.test(token)) return Array(token.length).fill([0, token.length])
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' })
  const words: Span[] = []
  for (const [piece] of token.matchAll(new RegExp(`.{1,${LONGEST_SEGMENTED}}`, 'gsu'))) {
    for (const { segment } of segmenter.segment(piece)) {
      const word: Span = [words.length, words.length + segment.length]
      for (let i = 0; i < segment.length; i++) words.push(word)
    }
  }
  return words
}

function characterRuns(filter: CharacterNGram, { token, span }: Occurrence): Occurrence[] {
  const words = wordsAt(token)
  return filter.runsIn(token).map(([run, middle]) => {
    const [start, end] = words[middle] ?? [0, 0]
    const isWhole = span !== undefined && span[1] - span[0] === token.length
    return {
      token: run,
      term: token.slice(start, end),
      span: isWhole ? [span[0] + start, span[0] + end] : span,
    }
  })
}

/** The tokens that a block counts, in order. */
export function occurrencesOf({ splitter, filters }: Block, text: string): Occurrence[] {
  const seen = asSeen(text, splitter instanceof RegexTokenizer ? splitter.params.normalization : 'none')
  const split = splitter.tokenize(text)
  let found = locate(seen.text, split).map(
    (span, i): Occurrence => ({ token: split[i], term: split[i], span }),
  )
  for (const filter of filters) {
    const before = found
    if (filter instanceof CharacterNGram) {
      found = before.flatMap((occurrence) => characterRuns(filter, occurrence))
      continue
    }
    const inputs = before.map(({ token }) => token)
    const tokens = filter.apply(inputs)
    found = filter.runs(inputs).map(([first, last], i) => {
      const [from, to] = [before[first].span, before[last].span]
      return { token: tokens[i], term: tokens[i], span: from && to && [from[0], to[1]] }
    })
  }
  return found.map(({ token, term, span }) => ({
    token,
    term,
    span: span && [seen.origins[span[0]][0], seen.origins[span[1] - 1][1]],
  }))
}
