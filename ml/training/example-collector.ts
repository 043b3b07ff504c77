import type { Inspection } from '../../schemas/records.ts'
import { featureDigest } from '../features/digest.ts'
import { FeatureStore } from '../features/feature-store.ts'
import { hashId } from '../model/id-set.ts'
import type { Examples, Learner } from './learner.ts'

interface Example {
  id: string
  date: string | null
  label: number
  /** Its row in the store. */
  features: number
  /** Of its label and features. It is 0 for Spark, which takes the rows as they come. */
  digest: number
}

function compareTexts(a: string, b: string): number {
  return Number(a > b) - Number(a < b)
}

/** By date and id, as the trainer's window is. Rows with no date come last, and are equal. */
export function oldestFirst(a: Pick<Example, 'id' | 'date'>, b: Pick<Example, 'id' | 'date'>): number {
  if (a.date === null || b.date === null) return Number(a.date === null) - Number(b.date === null)
  return compareTexts(a.date, b.date) || compareTexts(a.id, b.id)
}

/** Gathers labelled records as compact features, so that their text need not be kept. */
export class ExampleCollector {
  /** How many there are of each class. */
  readonly counts: [number, number] = [0, 0]
  /** Rows that were left out, as an identical one with the same id had come before. */
  repeats = 0
  hasText = false
  readonly #learner: Learner
  readonly #store = new FeatureStore()
  readonly #examples: Example[] = []
  readonly #seen = new Set<string>()

  constructor(learner: Learner) {
    this.#learner = learner
  }

  /** Records with no label are passed over. */
  add(records: readonly Inspection[]): this {
    const { dataset, followsSpark } = this.#learner
    for (const record of records) {
      const { id, date, results, violations } = record
      const label = dataset.labelOf(results)
      if (label === null) continue
      const features = this.#learner.featurize(record)
      const digest = followsSpark ? 0 : featureDigest(features, label)
      if (!followsSpark && this.#seen.size === this.#seen.add(`${digest} ${date} ${id}`).size) {
        this.repeats++
        continue
      }
      this.counts[label]++
      this.hasText ||= violations.trim() !== ''
      this.#examples.push({ id, date, label, digest, features: this.#store.add(features) })
    }
    return this
  }

  /** In an order that their content settles, so that even the rounding of a fit does not depend on the files'. */
  toExamples(): Examples {
    const examples = this.#examples.sort((a, b) => oldestFirst(a, b) || a.digest - b.digest)
    const store = this.#store
    const features = new Uint32Array(examples.reduce((sum, each) => sum + store.lengthOf(each.features), 0))
    const offsets = new Uint32Array(examples.length + 1)
    const idHashes = new Uint32Array(2 * examples.length)
    examples.forEach((example, row) => {
      store.copy(example.features, features, offsets[row])
      offsets[row + 1] = offsets[row] + store.lengthOf(example.features)
      idHashes.set(hashId(example.id), 2 * row)
    })
    const labels = Uint8Array.from(examples, ({ label }) => label)
    const dates = Float64Array.from(examples, ({ date }) => Date.parse(date ?? ''))
    return { features, offsets, idHashes, labels, dates }
  }
}
