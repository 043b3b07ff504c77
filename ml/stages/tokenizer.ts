import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams, type Row, Transformer } from '../pipeline/stage.ts'
import { javaRegex } from '../text/java-regex.ts'
import { lowerCase, split } from '../text/java-text.ts'

function isText(value: unknown): value is string {
  return typeof value === 'string'
}

/** A stage that turns text into tokens. */
export abstract class TextSplitter<Params extends ColumnParams = ColumnParams> extends Transformer<Params> {
  abstract tokenize(text: string): string[]

  compute(row: Row): Row {
    return { [this.params.outputCol]: this.tokenize(this.read(row, this.params.inputCol, 'text', isText)) }
  }
}

/** Lower-cases, and splits at each ASCII white space. As in Spark, two spaces make an empty token. */
export class Tokenizer extends TextSplitter {
  constructor(given: Given<ColumnParams, keyof ColumnParams>) {
    super('Tokenizer', COLUMN_PARAMS, given)
  }

  tokenize(text: string): string[] {
    return split(lowerCase(text), /[\t-\r ]/)
  }
}

export interface RegexTokenizerParams extends ColumnParams {
  pattern: string
  gaps: boolean
  minTokenLength: number
  toLowercase: boolean
  normalization: 'none' | 'NFC' | 'NFKC'
}

const REGEX_PARAMS: ParamTable<RegexTokenizerParams> = {
  ...COLUMN_PARAMS,
  pattern: param.text("a regular expression in Java's syntax", '\\s+'),
  gaps: param.flag('whether the pattern matches the gaps between tokens, or else the tokens', true),
  minTokenLength: param.integer('shorter tokens are dropped', 1, 0),
  toLowercase: param.flag('whether to lower-case the text first', true),
  normalization: {
    ...param.choice('the Unicode normal form that the text is put in before anything else', [
      'none',
      'NFC',
      'NFKC',
    ]),
    recent: true,
  },
}

/** With `gaps: false`, runs of letters, their marks and digits in any script. The fused scanner knows this pattern. */
export const WORD_PATTERN = '[\\p{L}\\p{M}\\p{N}]+'

/** The same without marks, such as Hindi's vowel signs. Models of format 1 have it, so the scanner knows it too. */
export const UNMARKED_WORD_PATTERN = '[\\p{L}\\p{N}]+'

/** Makes a token of each line, so a short field stays whole. The fused scanner knows this one too. */
export const LINE_PATTERN = '\\n'

/** Splits text at a pattern, or collects the pattern's matches. */
export class RegexTokenizer extends TextSplitter<RegexTokenizerParams> {
  readonly #pattern: RegExp

  constructor(given: Given<RegexTokenizerParams, keyof ColumnParams>) {
    super('RegexTokenizer', REGEX_PARAMS, given)
    this.#pattern = javaRegex(this.params.pattern, given.uid ?? this.type)
  }

  tokenize(text: string): string[] {
    const { gaps, minTokenLength, toLowercase, normalization } = this.params
    const normal = normalization === 'none' ? text : text.normalize(normalization)
    const source = toLowercase ? lowerCase(normal) : normal
    const tokens = gaps ? split(source, this.#pattern) : (source.match(this.#pattern) ?? [])
    return tokens.filter((token) => token.length >= minTokenLength)
  }
}
