// The dashboard imports this file, so it imports nothing.

interface Contribution {
  value: number
  spans: [number, number][]
}

export interface Piece {
  text: string
  /** Which of the two classes that are weighed it speaks for; null for text that counts for little. */
  towards: 0 | 1 | null
  strong: boolean
}

/** As shares of the weightiest word. Nearly every word has some weight, and marking them all would show nothing. */
const MARKED = 0.15
const STRONG = 0.5

/** A model may well weigh these, but a mark on one tells a reader nothing. Negations are not among them. */
const EMPTY_WORDS =
  /^(an?|and|are|as|at|be|by|comments|for|from|in|is|it|of|on|or|that|the|to|was|were|with)$/i

const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u

/** Runs of letters, and in scripts that have no spaces, the words that the browser's dictionaries find in them. */
function wordsOf(text: string): [start: number, end: number][] {
  const segmenter = new Intl.Segmenter('en', { granularity: 'word' })
  return [...text.matchAll(/[\p{L}\p{M}\p{N}]+/gu)].flatMap(({ 0: run, index: start }) => {
    const parts = UNSPACED.test(run) ? [...segmenter.segment(run)] : [{ segment: run, index: 0 }]
    return parts.map(({ segment, index }): [number, number] => [
      start + index,
      start + index + segment.length,
    ])
  })
}

/** Cuts a text into plain and marked pieces. A word carries its own weight and its share of the pairs it is in. */
export function highlights(text: string, contributions: readonly Contribution[]): Piece[] {
  const words = wordsOf(text).map(([start, end]) => ({ start, end, weight: 0 }))
  const wordAt: (typeof words)[number][] = []
  for (const word of words) for (let i = word.start; i < word.end; i++) wordAt[i] = word
  for (const { value, spans } of contributions) {
    for (const [start, end] of spans) {
      const covered = new Set(wordAt.slice(start, end).filter(Boolean))
      for (const word of covered) word.weight += value / spans.length / covered.size
    }
  }

  for (const word of words) if (EMPTY_WORDS.test(text.slice(word.start, word.end))) word.weight = 0
  const most = words.reduce((found, { weight }) => Math.max(found, Math.abs(weight)), 0)
  const pieces: Piece[] = []
  let done = 0
  for (const { start, end, weight } of words) {
    if (weight === 0 || Math.abs(weight) < MARKED * most) continue
    const towards = weight > 0 ? 1 : 0
    const strong = Math.abs(weight) >= STRONG * most
    const last = pieces.at(-1)
    const between = text.slice(done, start)
    if (last?.towards === towards && last.strong === strong && /^[ '’/-]$/.test(between)) {
      last.text += text.slice(done, end)
    } else {
      pieces.push(
        { text: between, towards: null, strong: false },
        { text: text.slice(start, end), towards, strong },
      )
    }
    done = end
  }
  return [...pieces, { text: text.slice(done), towards: null, strong: false }]
}

/** The pieces of one stretch of the text that `pieces` were cut from. */
export function piecesWithin(pieces: readonly Piece[], [start, end]: readonly [number, number]): Piece[] {
  let at = 0
  return pieces.flatMap((piece) => {
    const text = piece.text.slice(Math.max(0, start - at), Math.max(0, end - at))
    at += piece.text.length
    return text === '' ? [] : { ...piece, text }
  })
}
