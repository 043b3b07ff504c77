import type { FeatureStore } from '../../../ml/features/feature-store.ts'
import { largeArray } from '../../../ml/features/large-array.ts'
import type { Examples } from '../../../ml/training/learner.ts'
import type { WindowEntry } from './entry.ts'

const SLICE_ROWS = 500

/** Lays the features of `entries` end to end, a slice at a time so that a scorer in this thread is not held up. */
export function pack(
  store: FeatureStore,
  entries: readonly WindowEntry[],
  labels: Uint16Array,
): Promise<Examples> {
  const inSlices = async (visit: (entry: WindowEntry, row: number) => void): Promise<void> => {
    for (let row = 0; row < entries.length; row++) {
      visit(entries[row], row)
      if (row % SLICE_ROWS === SLICE_ROWS - 1) await new Promise(setImmediate)
    }
  }
  return store.keeping(async () => {
    const offsets = new Uint32Array(entries.length + 1)
    const idHashes = new Uint32Array(2 * entries.length)
    const dates = new Float64Array(entries.length)
    await inSlices((entry, row) => {
      offsets[row + 1] = offsets[row] + store.lengthOf(entry.features as number)
      idHashes[2 * row] = entry.hashHigh
      idHashes[2 * row + 1] = entry.hashLow
      dates[row] = entry.dated ? entry.time : Number.NaN
    })
    const features = largeArray(Uint32Array, offsets[entries.length])
    await inSlices((entry, row) => store.copy(entry.features as number, features, offsets[row]))
    return { features, offsets, labels, idHashes, dates }
  })
}
