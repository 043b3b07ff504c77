import { crc32 } from 'node:zlib'
import type { Inspection } from '../../../schemas/records.ts'

const SLOTS = 2 ** 18

function fnv1a(text: string): number {
  let hash = 0x811c9dc5
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193)
  return hash
}

/**
 * Notices an id that comes again with another text. Memory is fixed, so in a long file it remembers only some ids,
 * and the one before. A table with a row for each violation repeats so many that one of them is enough.
 */
export class RepeatedIds {
  /** For the first id to fall in each slot: another hash of it, which is never 0, and one of its text. */
  readonly #slots = new Int32Array(2 * SLOTS)
  #previous: Inspection | undefined

  /** Whether an earlier record had this one's id and another text. */
  repeats(record: Inspection): boolean {
    const { id, violations } = record
    const previous = this.#previous
    this.#previous = record
    if (previous?.id === id && previous.violations !== violations) return true
    const slot = 2 * ((fnv1a(id) >>> 0) % SLOTS)
    const held = this.#slots[slot]
    const check = crc32(id) | 0 || 1
    if (held === check) return this.#slots[slot + 1] !== (crc32(violations) | 0)
    if (held === 0) this.#slots.set([check, crc32(violations)], slot)
    return false
  }
}
