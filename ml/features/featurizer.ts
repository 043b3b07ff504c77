import { type Columns, columnOf } from '../../schemas/dataset/columns.ts'
import { NGram } from '../stages/ngram.ts'
import type { Block, FeaturePlan } from './feature-plan.ts'
import { type ScanMode, Scanner, scanModeOf } from './scanner.ts'

interface Step {
  block: Block
  /** Which of the input columns it reads. */
  input: number
  /** Undefined when the block has to go through its stages. */
  mode: ScanMode | undefined
  n: number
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
    const [filter, ...others] = block.filters
    const fusable = filter === undefined || (filter instanceof NGram && others.length === 0)
    const mode = fusable ? scanModeOf(block.splitter) : undefined
    const input = inputColumns.indexOf(block.column)
    const { numFeatures, binary, hashVariant } = block.hashing.params
    steps.push({
      block,
      input,
      mode,
      n: filter instanceof NGram ? filter.params.n : 1,
      scanned: steps.at(-1)?.input === input && steps.at(-1)?.mode === mode,
      buckets: numFeatures,
      binary,
      spark2: hashVariant === 'spark2',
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
    if (step === this.#steps[0]) this.textCount = isEmpty ? 0 : this.count
    if (step.normalized) this.normalizedCount = this.count
  }

  #addScanned({ block, n, buckets, spark2, binary }: Step): void {
    this.#reserve(this.#scanner.count)
    const end = this.#scanner.hashRuns(n, buckets, spark2, block.offset, this.features, this.count)
    this.count = binary ? this.#dropRepeats(this.count, end) : end
  }

  #addByStages({ block, binary }: Step, text: string): void {
    const tokens = block.filters.reduce(
      (current, filter) => filter.apply(current),
      block.splitter.tokenize(text),
    )
    this.#reserve(tokens.length)
    let end = this.count
    for (const token of tokens) this.features[end++] = block.offset + block.hashing.indexOf(token)
    this.count = binary ? this.#dropRepeats(this.count, end) : end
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
