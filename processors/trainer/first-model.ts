// How a replay in the trainer's own process waits for a first model.

import type { Dataset } from '../../schemas/dataset/dataset.ts'
import { labelKey } from '../../schemas/dataset/labels.ts'
import type { Inspection } from '../../schemas/records.ts'
import { leastOfEachClass } from './promotion/challenge.ts'

export interface FirstModel {
  dataset: Dataset
  minExamples: number
  exists(): boolean
  /** Tries for a model once `sent` reports have been acknowledged. */
  attempt(sent: number): Promise<void>
}

/**
 * The same batches, with a pause at `minExamples` labels until there is a model. Without it a fast replay would
 * be over before the first fit, and every prediction would be in-sample.
 */
export async function* pausingForModel(
  batches: AsyncIterable<Inspection[]> | Iterable<Inspection[]>,
  { dataset, minExamples, exists, attempt }: FirstModel,
): AsyncIterable<Inspection[]> {
  const byClass = new Map<string, number>()
  let labelled = 0
  let commonest = 0
  let wanted = minExamples
  let sent = 0
  for await (const batch of batches) {
    let start = 0
    for (let i = 0; i < batch.length && !exists(); i++) {
      const label = dataset.readLabel(batch[i].results)
      if (label === null) continue
      const key = labelKey(String(label))
      byClass.set(key, (byClass.get(key) ?? 0) + 1)
      commonest = Math.max(commonest, byClass.get(key) as number)
      if (++labelled < wanted || labelled - commonest < leastOfEachClass({ minExamples })) continue
      yield batch.slice(start, i + 1)
      start = i + 1
      await attempt(sent + start)
      // Repeated ids, the guard file or --window-age can leave the trainer with fewer than were sent.
      wanted = labelled + minExamples
    }
    sent += batch.length
    if (start < batch.length) yield batch.slice(start)
  }
}

export function* inBatches(records: Iterable<Inspection>, size: number): Iterable<Inspection[]> {
  let batch: Inspection[] = []
  for (const record of records) {
    if (batch.push(record) < size) continue
    yield batch
    batch = []
  }
  if (batch.length > 0) yield batch
}
