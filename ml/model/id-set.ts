import { murmur3 } from '../text/murmur3.ts'

// Stored models depend on these seeds.
const HIGH_SEED = 0x1f83d9ab
const LOW_SEED = 0x5be0cd19

const scratch = Buffer.alloc(256)

/** 64 bits of hash, as two unsigned halves. */
export function hashId(id: string): [number, number] {
  const bytes = 3 * id.length <= scratch.length ? scratch : Buffer.from(id)
  const length = bytes.write(id)
  return [murmur3(bytes, 0, length, HIGH_SEED) >>> 0, murmur3(bytes, 0, length, LOW_SEED) >>> 0]
}

/** The ids that a model was fitted on, known by their hashes. */
export class IdSet {
  /** The distinct hashes, high half first. */
  readonly hashes: Uint32Array
  readonly size: number
  /** Open addressing, at most half full. A slot holds a hash's position plus one, or 0. */
  readonly #slots: Uint32Array

  constructor(hashes: Uint32Array = new Uint32Array()) {
    this.#slots = new Uint32Array(2 ** Math.ceil(Math.log2(hashes.length + 1)))
    this.hashes = new Uint32Array(hashes.length)
    let size = 0
    for (let i = 0; i < hashes.length; i += 2) {
      const slot = this.#slotOf(hashes[i], hashes[i + 1])
      if (this.#slots[slot] !== 0) continue
      this.hashes[2 * size] = hashes[i]
      this.hashes[2 * size + 1] = hashes[i + 1]
      this.#slots[slot] = ++size
    }
    this.hashes = this.hashes.subarray(0, 2 * size)
    this.size = size
  }

  has(id: string): boolean {
    return this.hasHash(...hashId(id))
  }

  hasHash(high: number, low: number): boolean {
    return this.#slots[this.#slotOf(high, low)] !== 0
  }

  /** For an id that is still UTF-8. */
  hasBytes(bytes: Uint8Array, start: number, end: number): boolean {
    const low = murmur3(bytes, start, end, LOW_SEED)
    // Most ids are new, and most of those come to an empty slot.
    if (this.#slots[low & (this.#slots.length - 1)] === 0) return false
    return this.hasHash(murmur3(bytes, start, end, HIGH_SEED), low)
  }

  /** The slot that holds the hash, or the empty one where it would go. The halves may be signed or not. */
  #slotOf(high: number, low: number): number {
    const mask = this.#slots.length - 1
    for (let slot = low & mask; ; slot = (slot + 1) & mask) {
      const at = 2 * this.#slots[slot] - 2
      if (at < 0 || ((this.hashes[at] ^ high) | (this.hashes[at + 1] ^ low)) === 0) return slot
    }
  }
}
