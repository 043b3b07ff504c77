// MurmurHash3, x86 32-bit, of stretches of JOINED: one at a time, or four at once.
import { JOINED } from './memory'

const SEED: i32 = 42
const C1: i32 = 0xcc9e2d51
const C2: i32 = 0x1b873593
const C3: i32 = 0xe6546b64
const F1: i32 = 0x85ebca6b
const F2: i32 = 0xc2b2ae35

@inline
function scramble(block: i32): i32 {
  return rotl<i32>(block * C1, 15) * C2
}

@inline
function absorb(state: i32, block: i32): i32 {
  return rotl<i32>(state ^ scramble(block), 13) * 5 + C3
}

/** Spark 2 put each byte of the tail through a round of its own. */
@inline
export function hashOne(start: i32, end: i32, spark2: bool): i32 {
  let hash = SEED
  let at = start
  for (; at + 4 <= end; at += 4) hash = absorb(hash, load<i32>(at, JOINED))
  if (spark2) for (; at < end; at++) hash = absorb(hash, load<i8>(at, JOINED))
  else hash ^= scramble(load<i32>(at, JOINED) & ((1 << ((end - at) << 3)) - 1))
  hash ^= end - start
  hash = (hash ^ (hash >>> 16)) * F1
  hash = (hash ^ (hash >>> 13)) * F2
  return hash ^ (hash >>> 16)
}

@inline
function rotated(lanes: v128, bits: i32): v128 {
  return v128.or(i32x4.shl(lanes, bits), i32x4.shr_u(lanes, 32 - bits))
}

/**
 * Takes in the block that begins `from` bytes into the 16. `left` has each lane's remaining length in all four of
 * its bytes. A part of a block is the tail, which skips the rotation, and an empty one changes nothing.
 */
@inline
function absorbFour(states: v128, blocks: v128, left: v128, from: i32): v128 {
  const present = i8x16.gt_s(left, i32x4.splat(0x03020100 + from * 0x01010101))
  const product = i32x4.mul(v128.and(blocks, present), i32x4.splat(C1))
  const mixed = v128.xor(states, i32x4.mul(rotated(product, 15), i32x4.splat(C2)))
  const turned = rotated(mixed, 13)
  const whole = i32x4.add(i32x4.add(i32x4.shl(turned, 2), turned), i32x4.splat(C3))
  return v128.bitselect(whole, mixed, i32x4.shr_s(present, 31))
}

/** The four stretches begin at the four numbers stored at `starts`. */
@inline
export function hashFour(starts: i32, lengths: v128): v128 {
  let hashes = i32x4.splat(SEED)
  let rest = lengths
  let done = 0
  do {
    const a = v128.load(load<i32>(starts) + done, JOINED)
    const b = v128.load(load<i32>(starts, 4) + done, JOINED)
    const c = v128.load(load<i32>(starts, 8) + done, JOINED)
    const d = v128.load(load<i32>(starts, 12) + done, JOINED)
    const abLow = i32x4.shuffle(a, b, 0, 4, 1, 5)
    const cdLow = i32x4.shuffle(c, d, 0, 4, 1, 5)
    const abHigh = i32x4.shuffle(a, b, 2, 6, 3, 7)
    const cdHigh = i32x4.shuffle(c, d, 2, 6, 3, 7)
    const taken = i32x4.min_s(rest, i32x4.splat(16))
    const left = i8x16.shuffle(taken, taken, 0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12)
    hashes = absorbFour(hashes, i64x2.shuffle(abLow, cdLow, 0, 2), left, 0)
    hashes = absorbFour(hashes, i64x2.shuffle(abLow, cdLow, 1, 3), left, 4)
    hashes = absorbFour(hashes, i64x2.shuffle(abHigh, cdHigh, 0, 2), left, 8)
    hashes = absorbFour(hashes, i64x2.shuffle(abHigh, cdHigh, 1, 3), left, 12)
    rest = i32x4.sub(rest, taken)
    done += 16
  } while (v128.any_true(rest))
  hashes = v128.xor(hashes, lengths)
  hashes = i32x4.mul(v128.xor(hashes, i32x4.shr_u(hashes, 16)), i32x4.splat(F1))
  hashes = i32x4.mul(v128.xor(hashes, i32x4.shr_u(hashes, 13)), i32x4.splat(F2))
  return v128.xor(hashes, i32x4.shr_u(hashes, 16))
}
