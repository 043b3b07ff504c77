// biome-ignore lint/style/noRestrictedImports: it reads only its own compiled code, which Node 20 cannot import
import { readFileSync } from 'node:fs'
import type { FeatureList } from './feature-list.ts'
import { type ScanMode, settled } from './scan-mode.ts'
import { type Hashing, Scanner, type Scanning } from './scanner.ts'

const PAGE_BYTES = 64 << 10
/** Fewer items than this are copied sooner than a view of them is made. */
const SHORT = 48

type Constant = 'INPUT' | 'OUTPUT' | 'MAX_TEXT' | 'MAX_BUCKETS' | 'EACH_SPACE' | 'SPACES' | 'LINES' | 'WORDS'

/** What kernel/index.ts exports. */
interface Kernel extends Record<Constant, { value: number }> {
  memory: { buffer: ArrayBuffer; grow(pages: number): number }
  prepare(): void
  split(length: number, breaks: number, asciiOnly: number): number
  hashRuns(count: number, n: number, spark2: number): number
  characters(count: number): number
  hashCharacters(count: number, least: number, most: number, spark2: number): number
  toFeatures(count: number, buckets: number, binary: number, offset: number): number
}

/** TypeScript has these types only among the browser's. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object
  Instance: new (module: object) => { exports: Kernel }
}

/** The scanner that runs by default: the WebAssembly SIMD kernel, which gives the same features as `Scanner`. */
export class KernelScanner implements Scanning {
  readonly #kernel: Kernel
  readonly #maxText: number
  readonly #breaks: Record<ScanMode['breaks'], number>
  #input = Buffer.alloc(0)
  #output = new Uint32Array(0)
  #count = 0
  /** Holds the last text instead, if that was too long for the kernel. */
  #overflow: Scanner | undefined

  constructor(code: Uint8Array) {
    const kernel = new WebAssembly.Instance(new WebAssembly.Module(code)).exports
    this.#kernel = kernel
    this.#maxText = kernel.MAX_TEXT.value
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

  scanBytes(bytes: Uint8Array, start: number, end: number, mode: ScanMode): void {
    const length = end - start
    this.#overflow = length > this.#maxText ? new Scanner() : undefined
    if (this.#overflow) {
      this.#overflow.scanBytes(bytes, start, end, mode)
      return
    }
    const input = this.#input
    if (length < SHORT) for (let i = 0; i < length; i++) input[i] = bytes[start + i]
    else input.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length))
    this.#scan(length, mode)
  }

  scanText(text: string, mode: ScanMode): void {
    this.#overflow = this.#fits(text) ? undefined : new Scanner()
    if (this.#overflow) this.#overflow.scanText(text, mode)
    else this.#scan(this.#input.write(text), mode)
  }

  hashInto(list: FeatureList, hashing: Hashing): void {
    if (this.#overflow) {
      this.#overflow.hashInto(list, hashing)
      return
    }
    const { n, characters, buckets, spark2, binary, offset } = hashing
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
    const added = kernel.toFeatures(hashes, buckets, binary ? 1 : 0, offset)
    list.reserve(added)
    const { features, count } = list
    const output = this.#output
    if (added < SHORT) for (let i = 0; i < added; i++) features[count + i] = output[i]
    else features.set(output.subarray(0, added), count)
    list.count = count + added
  }

  #fits(text: string): boolean {
    return 3 * text.length <= this.#maxText || Buffer.byteLength(text) <= this.#maxText
  }

  #scan(length: number, mode: ScanMode): void {
    const breaks = this.#breaks[mode.breaks]
    this.#count = this.#kernel.split(length, breaks, 1)
    if (this.#count >= 0) return
    const text = this.#input.toString('utf8', 0, length)
    const lower = settled(text, mode)
    if (this.#fits(lower)) {
      this.#count = this.#kernel.split(this.#input.write(lower), breaks, 0)
    } else {
      this.#overflow = new Scanner()
      this.#overflow.scanText(text, mode)
    }
  }

  /** Makes room for this many hashes and one vector more. Growing the memory leaves the old views empty. */
  #reserve(hashes: number): void {
    if (hashes + 4 <= this.#output.length) return
    const { memory, INPUT, OUTPUT } = this.#kernel
    memory.grow(Math.ceil((OUTPUT.value + 4 * (hashes + 4) - memory.buffer.byteLength) / PAGE_BYTES))
    this.#input = Buffer.from(memory.buffer, INPUT.value, this.#maxText)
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
