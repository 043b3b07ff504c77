import type { Label } from '../../schemas/dataset/class-table.ts'
import { LabelCounts } from '../../schemas/dataset/label-counts.ts'
import { MAX_CLASSES } from '../../schemas/dataset/labels.ts'
import type { Inspection } from '../../schemas/records.ts'
import { featureDigest, labelDigest } from '../features/digest.ts'
import { FeatureStore } from '../features/feature-store.ts'
import { hashId } from '../model/id-set.ts'
import type { Examples, Learner } from './learner.ts'

interface Example {
  id: string
  date: string | null
  label: Label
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
  /** Where the data set's classes are `auto`, the labels that have been seen. */
  readonly found = new LabelCounts()
  /** Rows that were left out, as an identical one with the same id had come before. */
  repeats = 0
  hasText = false
  readonly #learner: Learner
  readonly #store = new FeatureStore()
  readonly #examples: Example[] = []
  readonly #seen = new Set<string>()
  /** There are more labels than a model can have, so they are only counted, for the refusal to say how many. */
  #isHopeless = false

  constructor(learner: Learner) {
    this.#learner = learner
  }

  /** Records with no label are passed over. */
  add(records: readonly Inspection[]): this {
    const { dataset, followsSpark } = this.#learner
    for (const record of records) {
      const { id, date, results, violations } = record
      const label = dataset.readLabel(results)
      if (label === null) continue
      if (this.#isHopeless) {
        this.found.add(label as string)
        continue
      }
      const features = this.#learner.featurize(record)
      const digest = followsSpark ? 0 : featureDigest(features, labelDigest(label))
      if (!followsSpark && this.#seen.size === this.#seen.add(`${digest} ${date} ${id}`).size) {
        this.repeats++
        continue
      }
      if (typeof label === 'string') this.#count(label)
      this.hasText ||= violations.trim() !== ''
      this.#examples.push({ id, date, label, digest, features: this.#store.add(features) })
    }
    return this
  }

  /** In an order that their content settles, so that even the rounding of a fit does not depend on the files'. */
  toExamples(): Examples {
    const byContent = (a: Example, b: Example): number =>
      this.#learner.followsSpark ? 0 : a.digest - b.digest || compareTexts(a.id, b.id)
    const examples = this.#examples.sort((a, b) => oldestFirst(a, b) || byContent(a, b))
    const store = this.#store
    const features = new Uint32Array(examples.reduce((sum, each) => sum + store.lengthOf(each.features), 0))
    const offsets = new Uint32Array(examples.length + 1)
    const idHashes = new Uint32Array(2 * examples.length)
    examples.forEach((example, row) => {
      store.copy(example.features, features, offsets[row])
      offsets[row + 1] = offsets[row] + store.lengthOf(example.features)
      idHashes.set(hashId(example.id), 2 * row)
    })
    const { dataset } = this.#learner
    const numbered = dataset.isAuto
      ? dataset.withClasses(this.found.labels().map(({ name }) => name))
      : dataset
    const labels = Uint16Array.from(examples, ({ label }) =>
      typeof label === 'number' ? label : (numbered.labelOf(label) as number),
    )
    const dates = Float64Array.from(examples, ({ date }) => Date.parse(date ?? ''))
    return { features, offsets, idHashes, labels, classes: numbered.classes, dates }
  }

  #count(label: string): void {
    const { found } = this
    const before = found.spellings
    found.add(label)
    const isTimeToLook = found.spellings > before && found.spellings % (MAX_CLASSES + 1) === 0
    if (isTimeToLook) this.#isHopeless = found.labels().length > MAX_CLASSES
  }
}
