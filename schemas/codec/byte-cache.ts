import { isAt } from './bytes.ts'

const MOST_ENTRIES = 10_000
const LONGEST_KEY = 128

interface Entry {
  owner: number
  key: Uint8Array
  value: Uint8Array | null
}

/** What short runs of bytes were turned into, for each of some numbered owners. A look-up allocates nothing. */
export class ByteCache {
  readonly #entries = new Map<number, Entry>()

  get(owner: number, bytes: Uint8Array, start: number, end: number): Uint8Array | null | undefined {
    const entry = end - start > LONGEST_KEY ? undefined : this.#entries.get(hashOf(owner, bytes, start, end))
    return entry?.owner === owner && isAt(entry.key, bytes, start, end) ? entry.value : undefined
  }

  set(owner: number, bytes: Uint8Array, start: number, end: number, text: string | null): void {
    if (end - start > LONGEST_KEY) return
    if (this.#entries.size === MOST_ENTRIES) this.#entries.clear()
    const key = Buffer.from(bytes.subarray(start, end))
    this.#entries.set(hashOf(owner, bytes, start, end), {
      owner,
      key,
      value: text === null ? null : Buffer.from(text),
    })
  }
}

/** FNV-1a, cut to what V8 holds without a box. */
function hashOf(owner: number, bytes: Uint8Array, start: number, end: number): number {
  let hash = Math.imul(0x811c9dc5 ^ owner, 0x01000193)
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193)
  return hash >> 2
}
