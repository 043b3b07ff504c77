// How V8 sizes the heap of a role that has a process to itself.
import { setFlagsFromString } from 'node:v8'

/** For the scorer. Fetch buffers set off a collection long before a larger one would fill, so it only takes memory. */
export function keepYoungGenerationSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1')
}

/**
 * For a role with a window, whose departing records are old garbage. By default V8 lets the heap reach three times
 * what is live before it looks for any. Not for a process with a scorer, which would lose a quarter of its throughput.
 */
export function collectOldGenerationEarly(): void {
  setFlagsFromString('--heap-growing-percent=30')
}
