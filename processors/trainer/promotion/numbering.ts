// Gives the window's labels their classes' numbers. A number is settled when a model that has it is published.
import { counted } from '../../../base/text/terminal.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import {
  type CountedLabel,
  inClassOrder,
  LabelCounts,
  LONGEST_CLASS_NAME,
  whyNotClasses,
} from '../../../schemas/dataset/label-counts.ts'
import { labelKey, MAX_CLASSES } from '../../../schemas/dataset/labels.ts'
import { numbersOf, type WindowEntry } from '../window/entry.ts'

/** With this many reports a new label is clearly a class, and not a slip or an id. */
export const CLEARLY_A_CLASS = 5

export interface Numbered {
  /** Oldest first. */
  entries: WindowEntry[]
  /** The class of each entry. */
  labels: Uint16Array
  classes: readonly string[]
  /** Why some labels were left out, if any were. */
  leftOut?: string
}

/** The commonest of the labels that are clearly classes, as far as there is room. */
function clearest(fresh: readonly CountedLabel[], room: number): CountedLabel[] {
  return fresh
    .filter(({ name, rows }) => rows >= CLEARLY_A_CLASS && name.length <= LONGEST_CLASS_NAME)
    .sort((a, b) => b.rows - a.rows)
    .slice(0, room)
    .sort(inClassOrder)
}

/**
 * `known` are the classes that the stream has had. New labels come after them. A flood of ids in the label's place
 * would use up the numbers for good, so its reports are left out, and the others are still learned from.
 */
export function numbered(entries: WindowEntry[], dataset: Dataset, known: readonly string[]): Numbered {
  if (!dataset.isAuto) {
    return {
      entries,
      labels: numbersOf(entries),
      classes: dataset.classes,
    }
  }
  const counts = new LabelCounts()
  for (const { label } of entries) counts.add(label as string)
  const knownKeys = new Set(known.map(labelKey))
  const fresh = counts.labels().filter(({ key }) => !knownKeys.has(key))
  const room = MAX_CLASSES - known.length
  const problem =
    whyNotClasses(fresh) ??
    (fresh.length > room ? `has more values than the ${MAX_CLASSES} classes of a model` : undefined)
  const admitted = problem ? clearest(fresh, room) : fresh
  const classes = [...known, ...admitted.map(({ name }) => name)]

  const numbers = new Map(classes.map((name, label) => [labelKey(name), label]))
  const all = entries.map(({ label }) => numbers.get(labelKey(label as string)))
  const kept = entries.filter((_, row) => all[row] !== undefined)
  const labels = Uint16Array.from(all.filter((label) => label !== undefined))
  const which = `${counted(entries.length - kept.length, 'report')} with rare labels`
  const leftOut = problem && `Left out ${which}: beside the known classes, the label ${problem}.`
  return { entries: kept, labels, classes, leftOut }
}
