import { isDeepStrictEqual } from 'node:util'
import { type Columns, columnOf } from '../../schemas/dataset/columns.ts'
import { CharacterNGram } from '../stages/character-ngram.ts'
import { HashingTF } from '../stages/hashing-tf.ts'
import { NGram } from '../stages/ngram.ts'
import type { Block, FeaturePlan } from './feature-plan.ts'
import { type ScanMode, scanModeOf } from './scan-mode.ts'
import { Scanner } from './scanner.ts'

interface Step {
  block: Block
  /** Which of the input columns it reads. */
  input: number
  /** Undefined when the block has to go through its stages. */
  mode: ScanMode | undefined
  /** Tokens in a run. */
  n: number
  /** Where the runs are of characters instead. */
  characters: { minN: number; maxN: number } | undefined
  /** Whether the step before leaves the scanner holding this one's tokens. */
  scanned: boolean
  buckets: number
  binary: boolean
  spark2: boolean
  normalized: boolean
}

function stepsOf({ blocks, inputColumns, normalized }: FeaturePlan): Step[] {
  const steps: Step[] = []
  for (const block of blocks) {
    const { filters, counter, splitter } = block
    const [filter] = filters
    const hashing = counter instanceof HashingTF ? counter : undefined
    const makesRuns = filters.length === 1 && (filter instanceof NGram || filter instanceof CharacterNGram)
    const mode = hashing && (filters.length === 0 || makesRuns) ? scanModeOf(splitter) : undefined
    const before = steps.at(-1)
    steps.push({
      block,
      input: inputColumns.indexOf(block.column),
      mode,
      n: filter instanceof NGram ? filter.params.n : 1,
      characters: filter instanceof CharacterNGram ? filter.params : undefined,
      scanned: before?.block.column === block.column && isDeepStrictEqual(before.mode, mode),
      buckets: counter.size,
      binary: counter.params.binary,
      spark2: hashing?.params.hashVariant === 'spark2',
      normalized: block.offset < normalized,
    })
  }
  return steps
}

/** Turns a record into the indices of its features, one for each count. Every call reuses the same buffers. */
export class Featurizer {
  /** The last record's features are the first `count` of these, in the order of the text. */
  features = new Uint32Array(4096)
  count = 0
  /** How many of those, from the first, are the tokens of the text. 0 when the text is empty. */
  textCount = 0
  /** How many more tokens the text has, which are outside a vocabulary and so have no feature. */
  uncounted = 0
  /** How many, from the first, are under the Normalizer. */
  normalizedCount = 0
  readonly #steps: Step[]
  readonly #scanner = new Scanner()
  /** A bit for each feature, all clear between calls. */
  readonly #present: Int32Array

  constructor(plan: FeaturePlan) {
    this.#steps = stepsOf(plan)
    this.#present = new Int32Array((plan.size >> 5) + 1)
  }

  /** `spans[2i]` and `spans[2i + 1]` delimit the UTF-8 of input column i. */
  readBytes(bytes: Uint8Array, spans: Int32Array): void {
    this.count = 0
    for (const step of this.#steps) {
      const start = spans[2 * step.input]
      const end = spans[2 * step.input + 1]
      if (step.mode === undefined) {
        this.#addByStages(step, Buffer.from(bytes.subarray(start, end)).toString())
      } else {
        if (!step.scanned) this.#scanner.scanBytes(bytes, start, end, step.mode)
        this.#addScanned(step)
      }
      this.#mark(step, start === end)
    }
  }

  readRecord(record: Columns): void {
    this.count = 0
    for (const step of this.#steps) {
      const text = columnOf(record, step.block.column)
      if (step.mode === undefined) {
        // A record is scored as it would be after a trip through UTF-8.
        this.#addByStages(step, text.toWellFormed())
      } else {
        if (!step.scanned) this.#scanner.scanText(text, step.mode)
        this.#addScanned(step)
      }
      this.#mark(step, text === '')
    }
  }

  #mark(step: Step, isEmpty: boolean): void {
    if (step === this.#steps[0]) {
      this.textCount = isEmpty ? 0 : this.count
      if (isEmpty) this.uncounted = 0
    }
    if (step.normalized) this.normalizedCount = this.count
  }

  #addScanned({ block: { offset }, n, characters, buckets, spark2, binary }: Step): void {
    const scanner = this.#scanner
    let end: number
    if (characters) {
      const { minN, maxN } = characters
      this.#reserve(scanner.characters * (maxN - minN + 1))
      end = scanner.hashCharacters(minN, maxN, buckets, spark2, offset, this.features, this.count)
    } else {
      this.#reserve(scanner.count)
      end = scanner.hashRuns(n, buckets, spark2, offset, this.features, this.count)
    }
    this.count = binary ? this.#dropRepeats(this.count, end) : end
  }

  #addByStages(step: Step, text: string): void {
    const { splitter, filters, counter, offset } = step.block
    const tokens = filters.reduce((current, filter) => filter.apply(current), splitter.tokenize(text))
    this.#reserve(tokens.length)
    let end = this.count
    for (const index of counter.indicesOf(tokens)) if (index >= 0) this.features[end++] = offset + index
    if (step === this.#steps[0]) this.uncounted = tokens.length - end
    this.count = step.binary ? this.#dropRepeats(this.count, end) : end
  }

  #reserve(more: number): void {
    if (this.count + more <= this.features.length) return
    const larger = new Uint32Array(2 * (this.count + more))
    larger.set(this.features)
    this.features = larger
  }

  /** Keeps the first of each index, without a branch: whether a word is new is too hard to predict. */
  #dropRepeats(start: number, end: number): number {
    const { features } = this
    const present = this.#present
    let kept = start
    for (let at = start; at < end; at++) {
      const feature = features[at]
      const bits = present[feature >> 5]
      features[kept] = feature
      kept += (~bits >> feature) & 1
      present[feature >> 5] = bits | (1 << feature)
    }
    for (let at = start; at < kept; at++) present[features[at] >> 5] = 0
    return kept
  }
}
