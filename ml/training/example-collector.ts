import type { Inspection } from '../../schemas/records.ts'
import { FeatureStore } from '../features/feature-store.ts'
import { hashId } from '../model/id-set.ts'
import type { Examples, Learner } from './learner.ts'

interface Example {
  id: string
  date: string | null
  label: 0 | 1
  /** Its row in the store. */
  features: number
}

function compareTexts(a: string, b: string): number {
  return Number(a > b) - Number(a < b)
}

/** By date and id, as the trainer's window is. Rows with no date come last, in the order of their files. */
export function oldestFirst(a: Pick<Example, 'id' | 'date'>, b: Pick<Example, 'id' | 'date'>): number {
  if (a.date === null || b.date === null) return Number(a.date === null) - Number(b.date === null)
  return compareTexts(a.date, b.date) || compareTexts(a.id, b.id)
}

/** Gathers labelled records as compact features, so that their text need not be kept. */
export class ExampleCollector {
  /** How many there are of each class. */
  readonly counts: [number, number] = [0, 0]
  readonly #learner: Learner
  readonly #store = new FeatureStore()
  readonly #entries: Example[] = []

  constructor(learner: Learner) {
    this.#learner = learner
  }

  /** Records with no label are passed over. */
  add(records: readonly Inspection[]): this {
    for (const record of records) {
      const label = this.#learner.dataset.labelOf(record.results)
      if (label === null) continue
      this.counts[label]++
      this.#entries.push({
        id: record.id,
        date: record.date,
        label,
        features: this.#store.add(this.#learner.featurize(record)),
      })
    }
    return this
  }

  toExamples(): Examples {
    const entries = this.#entries.sort(oldestFirst)
    const store = this.#store
    const features = new Uint32Array(entries.reduce((sum, entry) => sum + store.lengthOf(entry.features), 0))
    const offsets = new Uint32Array(entries.length + 1)
    const idHashes = new Uint32Array(2 * entries.length)
    entries.forEach((entry, row) => {
      store.copy(entry.features, features, offsets[row])
      offsets[row + 1] = offsets[row] + store.lengthOf(entry.features)
      idHashes.set(hashId(entry.id), 2 * row)
    })
    return { features, offsets, idHashes, labels: Uint8Array.from(entries, (entry) => entry.label) }
  }
}
