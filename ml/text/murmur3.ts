// MurmurHash3, x86 32-bit (Austin Appleby, public domain). The steps are exported for the fused scanner.

/** `spark2` is Spark 2.0 to 2.4, which put each byte of the tail through a round of its own. */
export type HashVariant = 'standard' | 'spark2'

export const SPARK_SEED = 42

const scramble = (block: number): number => {
  const product = Math.imul(block, 0xcc9e2d51)
  return Math.imul((product << 15) | (product >>> 17), 0x1b873593)
}

/** Takes in four bytes, given in little-endian order. */
export function absorb(state: number, block: number): number {
  const mixed = state ^ scramble(block)
  return (Math.imul((mixed << 13) | (mixed >>> 19), 5) + (0xe6546b64 | 0)) | 0
}

/** Takes in the last `length % 4` bytes, which are the low bytes of `tail`, and gives the signed hash. */
export function finish(state: number, tail: number, length: number, spark2: boolean): number {
  const bits = (length & 3) << 3
  let hash = state
  if (spark2) {
    for (let shift = 0; shift < bits; shift += 8) hash = absorb(hash, (tail << (24 - shift)) >> 24)
  } else {
    hash ^= scramble(tail & ((1 << bits) - 1))
  }
  hash ^= length
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return hash ^ (hash >>> 16)
}

export function murmur3(
  bytes: Uint8Array,
  start: number,
  end: number,
  seed: number,
  variant: HashVariant = 'standard',
): number {
  let state = seed
  let at = start
  for (; at + 4 <= end; at += 4) {
    state = absorb(state, bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24))
  }
  let tail = 0
  for (let last = end - 1; last >= at; last--) tail = (tail << 8) | bytes[last]
  return finish(state, tail, end - start, variant === 'spark2')
}

/** The non-negative remainder. For a power of two that is a mask, which spares a division. */
export function bucketOf(hash: number, buckets: number): number {
  if ((buckets & (buckets - 1)) === 0) return hash & (buckets - 1)
  const remainder = (hash % buckets) | 0
  return remainder < 0 ? remainder + buckets : remainder
}
