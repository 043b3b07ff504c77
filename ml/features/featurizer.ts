import { isDeepStrictEqual } from 'node:util'
import { type Columns, columnOf } from '../../schemas/dataset/columns.ts'
import { CharacterNGram } from '../stages/character-ngram.ts'
import { HashingTF } from '../stages/hashing-tf.ts'
import { NGram } from '../stages/ngram.ts'
import { FeatureList } from './feature-list.ts'
import type { Block, FeaturePlan } from './feature-plan.ts'
import { KernelScanner, sharedScanner } from './kernel-scanner.ts'
import { type ScanMode, scanModeOf } from './scan-mode.ts'
import type { Hashing, Scanning } from './scanner.ts'

interface Step extends Hashing {
  block: Block
  /** Which of the input columns it reads. */
  input: number
  /** Undefined when the block has to go through its stages. */
  mode: ScanMode | undefined
  /** Whether the step before leaves the scanner holding this one's tokens. */
  scanned: boolean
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
      offset: block.offset,
      normalized: block.offset < normalized,
    })
  }
  return steps
}

/** Turns a record into the indices of its features, one for each count. Every call reuses the same buffers. */
export class Featurizer extends FeatureList {
  /** How many features, from the first, are the tokens of the text. 0 when the text is empty. */
  textCount = 0
  /** How many more tokens the text has, which are outside a vocabulary and so have no feature. */
  uncounted = 0
  /** How many, from the first, are under the Normalizer. */
  normalizedCount = 0
  /** After `sumBytes`: the sum of the weights, and how many tokens of the text have none. */
  sum = Number.NaN
  unseen = 0
  readonly #steps: Step[]
  readonly #scanner: Scanning
  /** The scanner, if it is the kernel and every step can use it. */
  readonly #kernel: KernelScanner | undefined
  readonly #lastNormalized: Step | undefined

  constructor(plan: FeaturePlan, scanner: Scanning = sharedScanner()) {
    super()
    this.#steps = stepsOf(plan)
    this.#scanner = scanner
    const isFused = scanner instanceof KernelScanner && this.#steps.every(({ mode }) => mode)
    this.#kernel = isFused ? scanner : undefined
    this.#lastNormalized = this.#steps.findLast(({ normalized }) => normalized)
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
        this.#scanner.hashInto(this, step)
      }
      this.#mark(step, start === end)
    }
  }

  /**
   * As `readBytes`, but the features stay in the kernel, which adds up their weights in `table`. It sets `sum`,
   * `unseen` and `textCount`, or gives false if the kernel cannot take this model or this record.
   */
  sumBytes(bytes: Uint8Array, spans: Int32Array, table: Float64Array): boolean {
    const kernel = this.#kernel
    if (!kernel?.beginSum(table)) return false
    const steps = this.#steps
    for (let i = 0; i < steps.length; i++) {
      const step = steps[i]
      const start = spans[2 * step.input]
      const end = spans[2 * step.input + 1]
      if (!step.scanned) kernel.scanBytes(bytes, start, end, step.mode as ScanMode)
      const added = kernel.addToSum(step)
      if (added < 0) return false
      if (i === 0) {
        this.textCount = start === end ? 0 : added
        this.unseen = start === end ? 0 : kernel.unseen
      }
      if (step === this.#lastNormalized) kernel.normalizeSum()
    }
    this.sum = kernel.sum
    return true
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
        this.#scanner.hashInto(this, step)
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

  #addByStages(step: Step, text: string): void {
    const { splitter, filters, counter, offset } = step.block
    const tokens = filters.reduce((current, filter) => filter.apply(current), splitter.tokenize(text))
    this.reserve(tokens.length)
    const start = this.count
    let end = start
    for (const index of counter.indicesOf(tokens)) if (index >= 0) this.features[end++] = offset + index
    if (step === this.#steps[0]) this.uncounted = tokens.length - end
    this.count = end
    if (step.binary) this.dropRepeats(start, offset + step.buckets)
  }
}
