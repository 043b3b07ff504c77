import { StreamscoreError } from '../../base/errors.ts'
import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type ColumnParams } from '../pipeline/stage.ts'
import { TokenFilter } from './token-filter.ts'

export interface CharacterNGramParams extends ColumnParams {
  minN: number
  maxN: number
}

const LONGEST = 8

const PARAMS: ParamTable<CharacterNGramParams> = {
  ...COLUMN_PARAMS,
  minN: param.integer('characters in the shortest run', 1, 1),
  maxN: param.integer('characters in the longest run', 4, 1),
}

/** A run of characters, and where its middle one is in its token, in UTF-16 units. */
export type CharacterRun = [text: string, middle: number]

/**
 * Every run of `minN` to `maxN` code points in each token, so that a language needs no spaces between its words.
 * A token is first given a space at each end, which marks its prefixes and suffixes. A space alone is no run.
 */
export class CharacterNGram extends TokenFilter<CharacterNGramParams> {
  constructor(given: Given<CharacterNGramParams, keyof ColumnParams>) {
    super('CharacterNGram', PARAMS, given)
    const { minN, maxN } = this.params
    if (maxN < minN || maxN > LONGEST) {
      const message = `${given.uid ?? this.type}: maxN must be from minN to ${LONGEST}, not ${maxN}.`
      throw new StreamscoreError('bad-parameter', message)
    }
  }

  runsIn(token: string): CharacterRun[] {
    const { minN, maxN } = this.params
    const padded = ` ${token} `
    const edges = [0]
    for (const character of padded) edges.push(edges[edges.length - 1] + character.length)
    const length = edges.length - 1
    const runs: CharacterRun[] = []
    for (let first = 0; first < length; first++) {
      for (let n = minN; n <= maxN && first + n <= length; n++) {
        if (n === 1 && (first === 0 || first === length - 1)) continue
        const middle = Math.max(Math.min(first + (n >> 1), length - 2), 1)
        runs.push([padded.slice(edges[first], edges[first + n]), edges[middle] - 1])
      }
    }
    return runs
  }

  runs(tokens: readonly string[]): [number, number][] {
    return tokens.flatMap((token, i) => this.runsIn(token).map((): [number, number] => [i, i]))
  }

  override apply(tokens: readonly string[]): string[] {
    return tokens.flatMap((token) => this.runsIn(token).map(([text]) => text))
  }
}
