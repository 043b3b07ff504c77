// Adds up a two-class model's weights, in the order of the text, as BinomialScoring does.
//
// Few of a model's buckets have a weight. With only those stored, and found by counting bits, they stay in the
// processor's cache, where a table of all the buckets would not.
import { DIRECTORY, OUTPUT, ROWS } from './memory'

/** The weights so far, and their squared factors. */
let sums = f64x2(0, 0)

export function clearSum(): void {
  sums = f64x2(0, 0)
}

/** Adds the `count` features at OUTPUT, and gives how many of them have no weight. */
export function addUp(count: i32): i32 {
  // A loop of its own, so that the processor waits for many rows at once in the next.
  for (let at = 0; at < count << 2; at += 4) {
    const feature = load<i32>(at, OUTPUT)
    const entry = (feature >>> 5) << 3
    const bits = load<i32>(entry, DIRECTORY) << ~feature
    const row = load<i32>(entry, DIRECTORY + 4) + popcnt(bits << 1)
    store<i32>(at, (row & (bits >> 31)) << 4, OUTPUT)
  }
  let both = sums
  let unseen = 0
  for (let at = 0; at < count << 2; at += 4) {
    const row = load<i32>(at, OUTPUT)
    both = f64x2.add(both, v128.load(row, ROWS))
    unseen += <i32>(load<i64>(row, ROWS) == 0)
  }
  sums = both
  return unseen
}

/** Scales what has been added so far as if its features had a length of 1. */
export function normalizeSum(): void {
  const squares = f64x2.extract_lane(sums, 1)
  if (squares > 0) sums = f64x2.mul(sums, f64x2.splat(1 / sqrt(squares)))
}

export function sum(): f64 {
  return f64x2.extract_lane(sums, 0)
}
