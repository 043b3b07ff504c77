/** A block is the number of the next block, a length, and then features. */
const BLOCK_WORDS = 64
const NEXT = 0
const LENGTH = 1
const HEAD_WORDS = 2
const BLOCK_FEATURES = BLOCK_WORDS - HEAD_WORDS
const PAGE_BLOCKS = 4096

/**
 * Rows of features, in chains of equal blocks. A row is known by the number of its first block.
 *
 * An array for each row would give the garbage collector two objects a row to trace, and the allocator holes of
 * every size. Here any freed block fits any new row, so memory follows the most rows ever held.
 */
export class FeatureStore {
  readonly #pages: Uint32Array[] = []
  readonly #spare: number[] = []
  #blocks = 0
  /** While `keeping` runs, the rows that are to be removed afterwards. */
  #doomed: number[] | undefined

  get bytes(): number {
    return this.#pages.length * PAGE_BLOCKS * BLOCK_WORDS * Uint32Array.BYTES_PER_ELEMENT
  }

  add(features: Uint32Array): number {
    const row = this.#take()
    for (let block = row, from = 0; ; ) {
      const page = this.#pageOf(block)
      const start = startOf(block)
      const end = Math.min(features.length, from + BLOCK_FEATURES)
      page[start + LENGTH] = features.length - from
      // So few are copied sooner than a view of them is made.
      for (let to = start + HEAD_WORDS; from < end; from++, to++) page[to] = features[from]
      if (from === features.length) return row
      block = this.#take()
      page[start + NEXT] = block
    }
  }

  lengthOf(row: number): number {
    return this.#pageOf(row)[startOf(row) + LENGTH]
  }

  copy(row: number, into: Uint32Array, offset: number): void {
    for (let block = row, to = offset; block >= 0; block = this.#after(block)) {
      const start = startOf(block) + HEAD_WORDS
      const length = Math.min(BLOCK_FEATURES, this.lengthOf(block))
      into.set(this.#pageOf(block).subarray(start, start + length), to)
      to += length
    }
  }

  remove(row: number): void {
    if (this.#doomed) this.#doomed.push(row)
    else for (let block = row; block >= 0; block = this.#after(block)) this.#spare.push(block)
  }

  /** Rows that are removed while `work` runs can still be read until it ends. Calls must not overlap. */
  async keeping<T>(work: () => Promise<T>): Promise<T> {
    const doomed: number[] = []
    this.#doomed = doomed
    try {
      return await work()
    } finally {
      this.#doomed = undefined
      for (const row of doomed) this.remove(row)
    }
  }

  #take(): number {
    if (this.#spare.length > 0) return this.#spare.pop() as number
    if (this.#blocks % PAGE_BLOCKS === 0) this.#pages.push(new Uint32Array(PAGE_BLOCKS * BLOCK_WORDS))
    return this.#blocks++
  }

  #pageOf(block: number): Uint32Array {
    return this.#pages[Math.floor(block / PAGE_BLOCKS)]
  }

  /** -1 after a row's last block. A block's length is that of its row from there on. */
  #after(block: number): number {
    return this.lengthOf(block) > BLOCK_FEATURES ? this.#pageOf(block)[startOf(block) + NEXT] : -1
  }
}

function startOf(block: number): number {
  return (block % PAGE_BLOCKS) * BLOCK_WORDS
}
