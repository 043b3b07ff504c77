import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../pipeline/stage.ts'
import { lowerCase } from '../text/java-text.ts'
import { TokenFilter } from './token-filter.ts'

/** The same words as Spark's default, which derives from the Snowball list. */
const ENGLISH = `a about above after again against all am an and any are aren't as at be because been before being
below between both but by can can't cannot could couldn't did didn't do does doesn't doing don don't down during
each few for from further had hadn't has hasn't have haven't having he he'd he'll he's her here here's hers
herself him himself his how how's i i'd i'll i'm i've if in into is isn't it it's its itself just let's me more
most mustn't my myself no nor not now of off on once only or other ought our ours ourselves out over own s same
shan't she she'd she'll she's should shouldn't so some such t than that that's the their theirs them themselves
then there there's these they they'd they'll they're they've this those through to too under until up very was
wasn't we we'd we'll we're we've were weren't what what's when when's where where's which while who who's whom
why why's will with won't would wouldn't you you'd you'll you're you've your yours yourself yourselves`

export interface StopWordsParams extends ColumnParams {
  stopWords: readonly string[]
  caseSensitive: boolean
}

const PARAMS: ParamTable<StopWordsParams> = {
  ...COLUMN_PARAMS,
  stopWords: param.texts('the tokens to drop', ENGLISH.split(/\s/)),
  caseSensitive: param.flag('whether case counts in the comparison', false),
}

/** Drops the listed tokens, and leaves the others as they are. */
export class StopWordsRemover extends TokenFilter<StopWordsParams> {
  readonly #dropped: Set<string>

  constructor(given: Given<StopWordsParams, keyof ColumnParams>) {
    super('StopWordsRemover', PARAMS, given)
    this.#dropped = new Set(this.params.stopWords.map((word) => this.#fold(word)))
  }

  runs(tokens: readonly string[]): [number, number][] {
    const kept: [number, number][] = []
    tokens.forEach((token, i) => {
      if (!this.#dropped.has(this.#fold(token))) kept.push([i, i])
    })
    return kept
  }

  #fold(token: string): string {
    return this.params.caseSensitive ? token : lowerCase(token)
  }
}
