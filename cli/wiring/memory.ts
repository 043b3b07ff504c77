// How a role with a process to itself keeps its memory level. `run` does none of this, for its scorer's latency.
import { setFlagsFromString } from 'node:v8'
import { mapLargeArrays } from '../../ml/features/large-array.ts'

/** Records a second, a quarter of what a producer can do. */
const EASY_RATE = 5000

/**
 * V8 lets the heap reach three times what is live before it looks for old garbage, and for the buffers that this
 * holds. Looking sooner costs a scorer or a producer at full speed a quarter of its throughput.
 */
function collectOldGarbageEarly(): void {
  setFlagsFromString('--heap-growing-percent=30')
}

export function tuneMemoryForScoring(): void {
  mapLargeArrays()
  // Fetch buffers set off a collection long before a larger young generation would fill, so it only takes memory.
  setFlagsFromString('--semi-space-growth-factor=1')
}

/** Every record that leaves a window is old garbage. */
export function tuneMemoryForWindow(): void {
  mapLargeArrays()
  collectOldGarbageEarly()
}

/** Records that wait for their turn can grow old meanwhile. */
export function tuneMemoryForPacing(perSecond: number): void {
  if (perSecond <= EASY_RATE) collectOldGarbageEarly()
}
