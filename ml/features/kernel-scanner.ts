// biome-ignore lint/style/noRestrictedImports: it reads only its own compiled code, which Node 20 cannot import
import { readFileSync } from 'node:fs'
import type { FeatureList } from './feature-list.ts'
import { instantiate, type Kernel, loadWeights } from './kernel-module.ts'
import { type ScanMode, settled } from './scan-mode.ts'
import { type Hashing, Scanner, type Scanning } from './scanner.ts'

const PAGE_BYTES = 64 << 10
/** Fewer items than this are copied sooner than a view of them is made. */
const SHORT = 48

/** The scanner that runs by default: the WebAssembly SIMD kernel, which gives the same features as `Scanner`. */
export class KernelScanner implements Scanning {
  /** How many of the features that `addToSum` took last have no weight. */
  unseen = 0
  readonly #kernel: Kernel
  readonly #maxText: number
  readonly #breaks: Record<ScanMode['breaks'], number>
  readonly #inputAt: number
  readonly #aheadAt: number
  #input = Buffer.alloc(0)
  #ahead = Buffer.alloc(0)
  /** What `readAhead` was given, and the stretch of it that `#ahead` holds. */
  #batch: Uint8Array | undefined
  #aheadFrom = 0
  #aheadTo = 0
  #output = new Uint32Array(0)
  #count = 0
  /** Holds the last text instead, if that was too long for the kernel. */
  #overflow: Scanner | undefined
  /** The one model's weights that the kernel was given last, and whether they fitted. */
  #weights: { table: Float64Array; fits: boolean } | undefined

  constructor(code: Uint8Array) {
    const kernel = instantiate(code)
    this.#kernel = kernel
    this.#maxText = kernel.MAX_TEXT.value
    this.#inputAt = kernel.INPUT.value
    this.#aheadAt = kernel.AHEAD.value
    this.#breaks = {
      'each-space': kernel.EACH_SPACE.value,
      spaces: kernel.SPACES.value,
      lines: kernel.LINES.value,
      words: kernel.WORDS.value,
    }
    this.#reserve(0)
    kernel.prepare()
  }

  get maxBuckets(): number {
    return this.#kernel.MAX_BUCKETS.value
  }

  /**
   * Says that the next texts lie one after another in `batch`, which must not change until this is called with
   * something else. They are then copied in many at a time, since each copy allocates a view.
   */
  readAhead(batch: Uint8Array | undefined): void {
    if (batch === this.#batch) return
    this.#batch = batch
    this.#aheadFrom = 0
    this.#aheadTo = 0
  }

  scanBytes(bytes: Uint8Array, start: number, end: number, mode: ScanMode): void {
    const length = end - start
    this.#overflow = length > this.#maxText ? new Scanner() : undefined
    if (this.#overflow) {
      this.#overflow.scanBytes(bytes, start, end, mode)
    } else if (bytes === this.#batch && this.#holdAhead(bytes, start, end)) {
      this.#scan(this.#aheadAt + start - this.#aheadFrom, length, mode)
    } else {
      const input = this.#input
      if (length < SHORT) for (let i = 0; i < length; i++) input[i] = bytes[start + i]
      else input.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length))
      this.#scan(this.#inputAt, length, mode)
    }
  }

  scanText(text: string, mode: ScanMode): void {
    this.#overflow = this.#fits(text) ? undefined : new Scanner()
    if (this.#overflow) this.#overflow.scanText(text, mode)
    else this.#scan(this.#inputAt, this.#input.write(text), mode)
  }

  hashInto(list: FeatureList, hashing: Hashing): void {
    if (this.#overflow) {
      this.#overflow.hashInto(list, hashing)
      return
    }
    const added = this.#hash(hashing)
    list.reserve(added)
    const { features, count } = list
    const output = this.#output
    if (added < SHORT) for (let i = 0; i < added; i++) features[count + i] = output[i]
    else features.set(output.subarray(0, added), count)
    list.count = count + added
  }

  /** Starts a sum of weights from `table`, unless that is too large. Changing tables takes milliseconds. */
  beginSum(table: Float64Array): boolean {
    if (this.#weights?.table !== table) this.#weights = { table, fits: loadWeights(this.#kernel, table) }
    this.#kernel.clearSum()
    return this.#weights.fits
  }

  /** As `hashInto`, but adds the features' weights to the sum. Gives their number, or -1 if the text was too long. */
  addToSum(hashing: Hashing): number {
    if (this.#overflow) return -1
    const added = this.#hash(hashing)
    this.unseen = this.#kernel.addUp(added)
    return added
  }

  normalizeSum(): void {
    this.#kernel.normalizeSum()
  }

  get sum(): number {
    return this.#kernel.sum()
  }

  /** Leaves the features in the kernel's output, and gives their number. */
  #hash({ n, characters, buckets, spark2, binary, offset }: Hashing): number {
    const kernel = this.#kernel
    const tokens = this.#count
    let hashes: number
    if (characters) {
      const { minN, maxN } = characters
      this.#reserve(kernel.characters(tokens) * (maxN - minN + 1))
      hashes = kernel.hashCharacters(tokens, minN, maxN, spark2 ? 1 : 0)
    } else {
      this.#reserve(tokens)
      hashes = n > tokens ? 0 : kernel.hashRuns(tokens, n, spark2 ? 1 : 0)
    }
    return kernel.toFeatures(hashes, buckets, binary ? 1 : 0, offset)
  }

  #fits(text: string): boolean {
    return 3 * text.length <= this.#maxText || Buffer.byteLength(text) <= this.#maxText
  }

  /** Whether the kernel has that stretch of the batch, after moving on to it if that is worth a copy. */
  #holdAhead(batch: Uint8Array, start: number, end: number): boolean {
    if (start >= this.#aheadFrom && end <= this.#aheadTo) return true
    if (start < this.#aheadFrom || end - start > this.#ahead.length) return false
    this.#aheadFrom = start
    this.#aheadTo = Math.min(batch.length, start + this.#ahead.length)
    this.#ahead.set(new Uint8Array(batch.buffer, batch.byteOffset + start, this.#aheadTo - start))
    return true
  }

  #scan(address: number, length: number, mode: ScanMode): void {
    const breaks = this.#breaks[mode.breaks]
    this.#count = this.#kernel.split(address, length, breaks, 1)
    if (this.#count >= 0) return
    const text = Buffer.from(this.#input.buffer, address, length).toString()
    const lower = settled(text, mode)
    if (this.#fits(lower)) {
      this.#count = this.#kernel.split(this.#inputAt, this.#input.write(lower), breaks, 0)
    } else {
      this.#overflow = new Scanner()
      this.#overflow.scanText(text, mode)
    }
  }

  /**
   * Makes room for this many hashes and one vector more. Growing the memory detaches its buffer, and once any buffer
   * has been detached, V8 checks for that at each use of each typed array. So it starts with room for all usual texts.
   */
  #reserve(hashes: number): void {
    if (hashes + 4 <= this.#output.length) return
    const { memory, MAX_AHEAD, OUTPUT } = this.#kernel
    const lacking = OUTPUT.value + 4 * (hashes + 4) - memory.buffer.byteLength
    if (lacking > 0) memory.grow(Math.ceil(lacking / PAGE_BYTES))
    this.#input = Buffer.from(memory.buffer, this.#inputAt, this.#maxText)
    this.#ahead = Buffer.from(memory.buffer, this.#aheadAt, MAX_AHEAD.value)
    this.#output = new Uint32Array(memory.buffer, OUTPUT.value)
  }
}

let shared: Scanning | undefined

/** The thread's one scanner. It holds a text only until the next is scanned. */
export function sharedScanner(): Scanning {
  if (shared) return shared
  const code = readFileSync(new URL('./kernel/build/kernel.wasm', import.meta.url))
  try {
    shared = new KernelScanner(code)
  } catch {
    // There is no WebAssembly under --jitless, no SIMD on an old processor, and no memory for it under ulimit -v.
    shared = new Scanner()
  }
  return shared
}

/** See `KernelScanner.readAhead`. The plain scanner reads texts where they lie. */
export function readAhead(batch: Uint8Array | undefined): void {
  if (shared instanceof KernelScanner) shared.readAhead(batch)
}
