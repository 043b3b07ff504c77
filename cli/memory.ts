// How a role with a process to itself keeps its memory level. `run` does neither, for the sake of its scorer's latency.
import { setFlagsFromString } from 'node:v8'
import { mapLargeArrays } from '../ml/large-array.ts'

export function tuneMemoryForScoring(): void {
  mapLargeArrays()
  // Fetch buffers set off a collection long before a larger young generation would fill, so it only takes memory.
  setFlagsFromString('--semi-space-growth-factor=1')
}

export function tuneMemoryForWindow(): void {
  mapLargeArrays()
  // Records that leave a window are old garbage, and V8 would let the heap reach three times what is live before it
  // looked for any. A scorer would lose a quarter of its throughput to this.
  setFlagsFromString('--heap-growing-percent=30')
}
