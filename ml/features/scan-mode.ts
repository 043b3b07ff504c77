import {
  LINE_PATTERN,
  RegexTokenizer,
  type TextSplitter,
  Tokenizer,
  UNMARKED_WORD_PATTERN,
  WORD_PATTERN,
} from '../stages/tokenizer.ts'
import { lowerCase } from '../text/java-text.ts'

/** How the scanner stands in for a tokenizer. */
export interface ScanMode {
  breaks: 'each-space' | 'spaces' | 'lines' | 'words'
  /** Matches the characters beyond ASCII that part tokens. */
  separators?: RegExp
  normalForm?: string
}

const MODES_OF_GAPS: ReadonlyMap<string, ScanMode> = new Map([
  ['\\s+', { breaks: 'spaces' }],
  [LINE_PATTERN, { breaks: 'lines' }],
])
const MODES_OF_MATCHES: ReadonlyMap<string, ScanMode> = new Map([
  [WORD_PATTERN, { breaks: 'words', separators: /[^\p{L}\p{M}\p{N}\p{ASCII}]/gu }],
  [UNMARKED_WORD_PATTERN, { breaks: 'words', separators: /[^\p{L}\p{N}\p{ASCII}]/gu }],
])

/** Beyond ASCII, case and letters take Unicode's tables. Once those are applied, any byte above ASCII is part of a token. */
export function settled(text: string, { normalForm, separators }: ScanMode): string {
  const lower = lowerCase(normalForm ? text.normalize(normalForm) : text)
  return separators ? lower.replace(separators, ' ') : lower
}

/** The scanner knows Tokenizer, and RegexTokenizer with four patterns. */
export function scanModeOf(splitter: TextSplitter): ScanMode | undefined {
  if (splitter instanceof Tokenizer)
    return { breaks: 'each-space', separators: undefined, normalForm: undefined }
  if (!(splitter instanceof RegexTokenizer)) return undefined
  const { pattern, gaps, minTokenLength, toLowercase, normalization } = splitter.params
  const known = (gaps ? MODES_OF_GAPS : MODES_OF_MATCHES).get(pattern)
  if (known === undefined || minTokenLength !== 1 || !toLowercase) return undefined
  const { breaks, separators } = known
  return { breaks, separators, normalForm: normalization === 'none' ? undefined : normalization }
}
