// How `classes: auto` finds the classes among the labels.
import { count, counted } from '../../base/text/terminal.ts'
import { labelKey, MAX_CLASSES } from './labels.ts'

/** A longer label is a text, and a thousand of them would not fit in the catalog of models. */
export const LONGEST_CLASS_NAME = 200
/** Fewer distinct labels than this are taken for classes, however few rows each has. */
const FEW_CLASSES = 10
const NUMBER = /^[-+]?\d+(\.\d+)?$/

export interface CountedLabel {
  key: string
  /** Its commonest spelling. */
  name: string
  rows: number
}

function compareTexts(a: string, b: string): number {
  return Number(a > b) - Number(a < b)
}

/** Numbers by their value, then the rest by their characters, in the same way in every locale. */
export function inClassOrder({ key: a }: CountedLabel, { key: b }: CountedLabel): number {
  const [first, second] = [NUMBER.test(a), NUMBER.test(b)]
  return Number(second) - Number(first) || (first && Number(a) - Number(b)) || compareTexts(a, b)
}

/** Counts labels as they are written, and gathers the spellings of each. Nothing depends on their order. */
export class LabelCounts {
  rows = 0
  readonly #bySpelling = new Map<string, number>()

  get spellings(): number {
    return this.#bySpelling.size
  }

  add(text: string): void {
    this.rows++
    this.#bySpelling.set(text, (this.#bySpelling.get(text) ?? 0) + 1)
  }

  /** In the order in which they become classes. */
  labels(): CountedLabel[] {
    const byKey = new Map<string, CountedLabel>()
    for (const [text, rows] of [...this.#bySpelling].sort(
      (a, b) => b[1] - a[1] || compareTexts(a[0], b[0]),
    )) {
      const key = labelKey(text)
      const label = byKey.get(key) ?? { key, name: NUMBER.test(key) ? key : text, rows: 0 }
      label.rows += rows
      byKey.set(key, label)
    }
    return [...byKey.values()].sort(inClassOrder)
  }
}

/** Says what is wrong, if these are not the labels of classes. It is to follow the name of their column. */
export function whyNotClasses(labels: readonly CountedLabel[]): string | undefined {
  const rows = labels.reduce((sum, label) => sum + label.rows, 0)
  const has = `has ${counted(labels.length, 'distinct value')} in ${counted(rows, 'row')}`
  if (labels.length >= FEW_CLASSES && labels.length > rows / 2)
    return `${has}, so it looks like an id or free text`
  if (labels.length > MAX_CLASSES) return `${has}, and a model can have ${count(MAX_CLASSES)} classes`
  if (labels.every(({ name }) => name.length <= LONGEST_CLASS_NAME)) return undefined
  return `${has}, some of over ${LONGEST_CLASS_NAME} characters, so it looks like free text`
}

/** Pairs of classes whose names differ only in spacing, full stops, hyphens or the width of their letters. */
export function lookAlikes(labels: readonly CountedLabel[]): [string, string][] {
  const first = new Map<string, string>()
  return labels.flatMap(({ key, name }): [string, string][] => {
    const loose = NUMBER.test(key) ? key : key.normalize('NFKC').replace(/[\s._]|-(?=.)/g, '')
    const earlier = first.get(loose)
    if (earlier === undefined) first.set(loose, name)
    return earlier === undefined ? [] : [[earlier, name]]
  })
}
