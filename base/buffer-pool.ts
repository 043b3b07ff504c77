const SMALL_BYTES = 16 << 10
const MOST_SPARE = 6

/**
 * Large buffers that can serve again, which spares the garbage collector. One that is never given back is simply
 * collected, so whoever cannot be sure that it is out of use just keeps it.
 */
export class BufferPool {
  readonly #spare: ArrayBufferLike[] = []
  /** How many have yet to give each of our buffers back. */
  readonly #holders = new WeakMap<ArrayBufferLike, number>()

  take(bytes: number): Buffer {
    if (bytes <= SMALL_BYTES) return Buffer.allocUnsafe(bytes)
    let memory = this.#spare.pop()
    if (!memory || memory.byteLength < bytes) {
      // One that has been outgrown is likely to be outgrown again.
      memory = Buffer.allocUnsafeSlow(memory ? Math.ceil(1.25 * bytes) : bytes).buffer
    }
    this.#holders.set(memory, 1)
    return Buffer.from(memory, 0, bytes)
  }

  /** That memory now has one more holder. */
  share(memory: ArrayBufferLike): void {
    const holders = this.#holders.get(memory)
    if (holders) this.#holders.set(memory, holders + 1)
  }

  /** The caller must not read that memory afterwards. */
  giveBack(memory: ArrayBufferLike): void {
    const holders = this.#holders.get(memory)
    if (!holders) return
    this.#holders.set(memory, holders - 1)
    if (holders === 1 && this.#spare.length < MOST_SPARE) this.#spare.push(memory)
  }
}
