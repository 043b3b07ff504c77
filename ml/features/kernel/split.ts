// Lower-cases and splits, 16 bytes at a time. Any byte above ASCII is part of a token.
import { JOINED, POSITIONS, STARTS } from './memory'

export const EACH_SPACE: i32 = 0
export const SPACES: i32 = 1
export const LINES: i32 = 2
export const WORDS: i32 = 3

const LINE_FEED: i8 = 0x0a
const SPACE: i8 = 0x20

export function prepare(): void {
  for (let bits = 0; bits < 256; bits++) {
    let at = POSITIONS + 8 * bits
    for (let rest = bits; rest != 0; rest &= rest - 1) store<u8>(at++, ctz(rest))
  }
  store<u8>(JOINED, SPACE)
  store<i32>(STARTS, 1)
}

/** Moves `least` to the lowest signed byte, so that one comparison tests both ends. */
@inline
function within(bytes: v128, least: i32, most: i32): v128 {
  const moved = i8x16.add(bytes, i8x16.splat(<i8>(0x80 - least)))
  return i8x16.lt_s(moved, i8x16.splat(<i8>(0x81 + most - least)))
}

@inline
function breaksIn(lower: v128, breaks: i32): v128 {
  if (breaks == LINES) return i8x16.eq(lower, i8x16.splat(LINE_FEED))
  if (breaks != WORDS) return v128.or(within(lower, 0x09, 0x0d), i8x16.eq(lower, i8x16.splat(SPACE)))
  const ascii = i8x16.gt_s(lower, i8x16.splat(-1))
  return v128.andnot(ascii, v128.or(within(lower, 0x61, 0x7a), within(lower, 0x30, 0x39)))
}

/** Writes those of the low 8 bytes whose bit is set, and gives the position after them. */
@inline
function writeKept(bytes: v128, kept: i32, written: i32): i32 {
  v128.store64_lane(written, i8x16.swizzle(bytes, v128.load64_zero(kept << 3, POSITIONS)), 0, JOINED)
  return written + popcnt(kept)
}

/**
 * Writes the tokens to JOINED, each ended by a line feed, which no token can hold. Gives the position after the
 * last, negated if the text is not all ASCII.
 */
@inline
function join(text: i32, length: i32, breaks: i32): i32 {
  const lineFeeds = i8x16.splat(LINE_FEED)
  const following = v128.load(text + length)
  v128.store(text + length, lineFeeds)
  let seen = i8x16.splat(0)
  let written = 1
  let afterBreak = 1
  for (let at = 0; at <= length; at += 16) {
    const raw = v128.load(text + at)
    const lower = v128.or(raw, v128.and(within(raw, 0x41, 0x5a), i8x16.splat(0x20)))
    const stops = breaksIn(lower, breaks)
    const marked = v128.bitselect(lineFeeds, lower, stops)
    seen = v128.or(seen, raw)
    if (breaks == EACH_SPACE) {
      v128.store(at, marked, JOINED + 1)
      continue
    }
    const bits = i8x16.bitmask(stops)
    const kept = ~(bits & ((bits << 1) | afterBreak))
    afterBreak = bits >> 15
    written = writeKept(marked, kept & 0xff, written)
    written = writeKept(i64x2.shuffle(marked, marked, 1, 1), (kept >> 8) & 0xff, written)
  }
  v128.store(text + length, following)
  if (breaks == EACH_SPACE) written = length + 2
  return i8x16.bitmask(seen) == 0 ? written : -written
}

/** Turns the line feeds among 16 bytes into spaces, and gives a bit for each. */
@inline
function takeEnds(at: i32): i32 {
  const bytes = v128.load(at, JOINED)
  const ends = i8x16.eq(bytes, i8x16.splat(LINE_FEED))
  v128.store(at, v128.xor(bytes, v128.and(ends, i8x16.splat(LINE_FEED ^ SPACE))), JOINED)
  return i8x16.bitmask(ends)
}

/** Notes a start for each set bit of 8, with no branch. What it writes beyond them is overwritten or never read. */
@inline
function noteStarts(bits: i32, first: v128, count: i32): i32 {
  const positions = v128.load8x8_u(bits << 3, POSITIONS)
  v128.store(count << 2, i32x4.add(first, i32x4.extend_low_i16x8_u(positions)), STARTS + 4)
  v128.store(count << 2, i32x4.add(first, i32x4.extend_high_i16x8_u(positions)), STARTS + 20)
  return count + popcnt(bits)
}

function findStarts(written: i32): i32 {
  v128.store(written, i8x16.splat(0), JOINED)
  const eight = i32x4.splat(8)
  let first = i32x4.splat(2)
  let count = 0
  for (let at = 1; at < written; at += 16) {
    const ends = takeEnds(at)
    count = noteStarts(ends & 0xff, first, count)
    first = i32x4.add(first, eight)
    count = noteStarts(ends >> 8, first, count)
    first = i32x4.add(first, eight)
  }
  return count
}

/** Splits the text at that address, and gives the number of its tokens, or -1 if `asciiOnly` and it is not ASCII. */
export function split(text: i32, length: i32, breaks: i32, asciiOnly: bool): i32 {
  // Each call is inlined with its constant, which takes the choice out of the loop.
  let written: i32
  if (breaks == EACH_SPACE) written = join(text, length, EACH_SPACE)
  else if (breaks == SPACES) written = join(text, length, SPACES)
  else if (breaks == LINES) written = join(text, length, LINES)
  else written = join(text, length, WORDS)
  if (written < 0 && asciiOnly) return -1
  let count = findStarts(abs(written))
  // Java's split drops trailing empty tokens, yet makes one token of an empty text.
  if (length == 0) return count
  while (count > 0 && load<i32>(count << 2, STARTS) - load<i32>(count << 2, STARTS - 4) == 1) count--
  return count
}
