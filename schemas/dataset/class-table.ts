import { StreamscoreError } from '../../base/errors.ts'
import { listOf } from '../../base/text/list.ts'
import { labelKey, MAX_CLASSES } from './labels.ts'

/** The number of a class that the data set lists. With `classes: auto` it is the label's text, which a fit numbers. */
export type Label = number | string

function refuse(message: string): never {
  throw new StreamscoreError('bad-config', message)
}

/** Tells which class a result means. */
export class ClassTable {
  /** The class that each listed value means, by the value's key. */
  readonly #names = new Map<string, string>()
  readonly #numbers = new Map<string, number>()
  readonly #isAuto: boolean

  /** `values` has the other results that mean a class, by its name. */
  constructor(
    classes: readonly string[],
    values: Readonly<Record<string, readonly string[]>>,
    isAuto: boolean,
  ) {
    this.#isAuto = isAuto
    if (classes.length > MAX_CLASSES)
      refuse(`There are ${classes.length} classes, and the limit is ${MAX_CLASSES}.`)
    const stray = Object.keys(values).find((name) => !classes.includes(name))
    if (stray !== undefined && !isAuto)
      refuse(`The label names "${stray}", but the classes are ${listOf(classes)}.`)
    for (const [label, name] of classes.entries()) {
      if (this.#numbers.has(labelKey(name)))
        this.#refuseTwoMeanings(name, classes[this.#numbers.get(labelKey(name)) as number], name)
      this.#numbers.set(labelKey(name), label)
    }
    const named = [...(isAuto ? [] : classes.map((name) => [name, []] as const)), ...Object.entries(values)]
    for (const [name, others] of named) {
      for (const value of [name, ...others]) {
        if (labelKey(value) === '') refuse('A class or a value of the label is empty.')
        const earlier = this.#names.get(labelKey(value)) ?? name
        if (earlier !== name) this.#refuseTwoMeanings(value, earlier, name)
        this.#names.set(labelKey(value), name)
      }
    }
  }

  /** Null for a result that means none of the classes that have a number. */
  numberOf(results: string): number | null {
    const key = labelKey(results)
    const name = this.#names.get(key)
    return this.#numbers.get(name === undefined ? key : labelKey(name)) ?? null
  }

  /** Null for a result that is no label. */
  read(results: string): Label | null {
    if (!this.#isAuto) return this.numberOf(results)
    return this.#names.get(labelKey(results)) ?? (results.trim() || null)
  }

  #refuseTwoMeanings(value: string, one: string, other: string): never {
    refuse(`"${value}" cannot mean both classes, ${one} and ${other}.`)
  }
}
