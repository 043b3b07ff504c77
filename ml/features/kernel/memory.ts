// Where everything lies in the kernel's memory. A page that is never touched takes no room.

/** The longest text, in bytes. */
export const MAX_TEXT: i32 = 2 << 20
/** How much of a batch is copied in at once. It stays in the processor's cache until its texts have been split. */
export const MAX_AHEAD: i32 = 32 << 10
export const MAX_BUCKETS: i32 = 1 << 26
/** The largest model whose weights are added up here: its features, and those that have a row. */
export const MAX_FEATURES: i32 = 1 << 24
export const MAX_ROWS: i32 = 1 << 21

/** Room to read and write whole vectors past an end. It also keeps the regions out of each other's cache sets. */
const GAP: i32 = 832

/** For each 8 bits, the positions of those that are set. */
export const POSITIONS: i32 = 1024
/** A stretch of a batch. */
export const AHEAD: i32 = POSITIONS + 8 * 256
/** A text by itself. */
export const INPUT: i32 = AHEAD + MAX_AHEAD + GAP
/** The tokens in lower case, with one space around each, so that an n-gram is a stretch of this. */
export const JOINED: i32 = INPUT + MAX_TEXT + GAP
/** Where each token begins in JOINED, and lastly where one more would. */
export const STARTS: i32 = JOINED + MAX_TEXT + GAP
/** A bit for each bucket, all clear between calls. */
export const PRESENT: i32 = STARTS + 4 * MAX_TEXT + GAP
/** For each 32 features, a bit for each that has a row, and then the number of the first such row. */
export const DIRECTORY: i32 = PRESENT + MAX_BUCKETS / 8 + GAP
/** A weight and a squared factor each. Row 0 is zeros, and stands for every feature that has none. */
export const ROWS: i32 = DIRECTORY + MAX_FEATURES / 4 + GAP
/** Hashes, and then features. It comes last, so that the caller can grow it. */
export const OUTPUT: i32 = ROWS + 16 * MAX_ROWS + GAP
