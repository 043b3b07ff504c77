// The scanner as a WebAssembly SIMD kernel. This folder is AssemblyScript, which `npm run build` compiles.
// ../scanner.ts is the reference, and ../kernel-scanner.ts is the caller.
import { JOINED, OUTPUT, PRESENT, STARTS } from './memory'
import { hashFour, hashOne } from './murmur3'

export { AHEAD, DIRECTORY, INPUT, OUTPUT, ROWS } from './memory'
export { MAX_AHEAD, MAX_BUCKETS, MAX_FEATURES, MAX_ROWS, MAX_TEXT } from './memory'
export { EACH_SPACE, LINES, prepare, SPACES, split, WORDS } from './split'
export { addUp, clearSum, normalizeSum, sum } from './sum'

@inline
function startOf(token: i32): i32 {
  return load<i32>(token << 2, STARTS)
}

/** The bytes of the character that begins there. */
@inline
function widthAt(at: i32): i32 {
  const first = <i32>load<u8>(at, JOINED)
  return first < 0x80 ? 1 : clz(~first << 24)
}

/** Writes the hash of each run of `n` of the `count` tokens to OUTPUT, and gives how many there are. */
export function hashRuns(count: i32, n: i32, spark2: bool): i32 {
  const runs = max(count - n + 1, 0)
  let run = 0
  if (!spark2) {
    for (; run + 4 <= runs; run += 4) {
      const spans = i32x4.sub(v128.load((run + n) << 2, STARTS), v128.load(run << 2, STARTS))
      v128.store(run << 2, hashFour(STARTS + (run << 2), i32x4.sub(spans, i32x4.splat(1))), OUTPUT)
    }
  }
  for (; run < runs; run++) store<i32>(run << 2, hashOne(startOf(run), startOf(run + n) - 1, spark2), OUTPUT)
  return runs
}

/** The most runs of one length that `hashCharacters` can write. */
export function characters(count: i32): i32 {
  return count == 0 ? 0 : startOf(count) + count
}

/** As `hashRuns`, for each run of `least` to `most` characters of a token and its two spaces. */
export function hashCharacters(count: i32, least: i32, most: i32, spark2: bool): i32 {
  let written = 0
  for (let token = 0; token < count; token++) {
    const opening = startOf(token) - 1
    const limit = startOf(token + 1)
    for (let start = opening; start < limit - 1; start += widthAt(start)) {
      for (let n = 1, end = start; n <= most && end < limit; n++) {
        end += widthAt(end)
        if (n >= least && end != opening + 1) store<i32>(written++ << 2, hashOne(start, end, spark2), OUTPUT)
      }
    }
  }
  return written
}

@inline
function wordOf(bucket: i32): i32 {
  return (bucket >>> 5) << 2
}

/** Marks a bucket as present, and gives 1 if it was not. */
@inline
function mark(bucket: i32): i32 {
  const bits = load<i32>(wordOf(bucket), PRESENT)
  store<i32>(wordOf(bucket), bits | (1 << bucket), PRESENT)
  return (~bits >>> bucket) & 1
}

/** Repeats the first bucket after the last, so that they can be taken four at a time. */
@inline
function pad(count: i32): void {
  v128.store(count << 2, v128.load32_splat(0, OUTPUT), OUTPUT)
}

/** Keeps the first of each bucket, without a branch: whether a word is new is too hard to predict. */
function dropRepeats(count: i32): i32 {
  if (count < 2) return count
  let kept = 0
  pad(count)
  for (let at = 0; at < count << 2; at += 16) {
    const a = load<i32>(at, OUTPUT)
    const b = load<i32>(at, OUTPUT + 4)
    const c = load<i32>(at, OUTPUT + 8)
    const d = load<i32>(at, OUTPUT + 12)
    const afterA = kept + mark(a)
    const afterB = afterA + mark(b)
    const afterC = afterB + mark(c)
    const afterD = afterC + mark(d)
    store<i32>(kept << 2, a, OUTPUT)
    store<i32>(afterA << 2, b, OUTPUT)
    store<i32>(afterB << 2, c, OUTPUT)
    store<i32>(afterC << 2, d, OUTPUT)
    kept = afterD
  }
  pad(kept)
  for (let at = 0; at < kept << 2; at += 16) {
    const words = i32x4.shl(i32x4.shr_u(v128.load(at, OUTPUT), 5), 2)
    store<i32>(i32x4.extract_lane(words, 0), 0, PRESENT)
    store<i32>(i32x4.extract_lane(words, 1), 0, PRESENT)
    store<i32>(i32x4.extract_lane(words, 2), 0, PRESENT)
    store<i32>(i32x4.extract_lane(words, 3), 0, PRESENT)
  }
  return kept
}

/** Turns the hashes at OUTPUT into features, and gives how many are left. It may write four more. */
export function toFeatures(count: i32, buckets: i32, binary: bool, offset: i32): i32 {
  if ((buckets & (buckets - 1)) == 0) {
    const mask = i32x4.splat(buckets - 1)
    for (let at = 0; at < count << 2; at += 16) v128.store(at, v128.and(v128.load(at, OUTPUT), mask), OUTPUT)
  } else {
    for (let at = 0; at < count << 2; at += 4) {
      const remainder = load<i32>(at, OUTPUT) % buckets
      store<i32>(at, remainder + (buckets & (remainder >> 31)), OUTPUT)
    }
  }
  const kept = binary ? dropRepeats(count) : count
  if (offset == 0) return kept
  const offsets = i32x4.splat(offset)
  for (let at = 0; at < kept << 2; at += 16) v128.store(at, i32x4.add(v128.load(at, OUTPUT), offsets), OUTPUT)
  return kept
}
