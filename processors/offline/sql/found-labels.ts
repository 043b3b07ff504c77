import type { Label } from '../../../schemas/dataset/class-table.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { LabelCounts } from '../../../schemas/dataset/label-counts.ts'
import { MAX_CLASSES } from '../../../schemas/dataset/labels.ts'

/** With `classes: auto` and no model, a label's number is known only once every row has been read. */
export class FoundLabels {
  readonly #counts = new LabelCounts()
  readonly #placeholders = new Map<string, number>()

  /** Gives a number to stand in for the label's own. They count from 1, as SQL's lists do. */
  add(label: Label | null): number | null {
    if (typeof label !== 'string') return null
    this.#counts.add(label)
    if (!this.#placeholders.has(label)) this.#placeholders.set(label, this.#placeholders.size + 1)
    return this.#placeholders.get(label) as number
  }

  /** SQL that turns the column `label` into the numbers that `fit` would give. */
  renumbering(dataset: Dataset): string {
    const classes = this.#counts.labels().map(({ name }) => name)
    if (classes.length === 0 || classes.length > MAX_CLASSES) return 'NULL'
    const numbered = dataset.withClasses(classes)
    return `[${[...this.#placeholders.keys()].map((label) => numbered.labelOf(label))}][label::INTEGER]`
  }
}
