// A prediction is a number, so every model of a stream must mean the same class by it.
import { StreamscoreError } from '../../base/errors.ts'
import { nameKey } from '../../schemas/dataset/column-names.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import { labelKey } from '../../schemas/dataset/labels.ts'
import type { VersionInfo } from './catalog.ts'

export type Classes = Pick<VersionInfo, 'classes' | 'aliases'>

export function classesOf(dataset: Dataset, classes: readonly string[] = dataset.classes): Classes {
  const { label } = dataset.spec
  const values = new Map(Object.entries(('column' in label && label.values) || {}))
  const aliases = classes.map((name) => values.get(name) ?? [])
  return classes.length > 2 && values.size === 0 ? { classes } : { classes, aliases }
}

/** Whether some result that means a class to one side means a class of another number to the other. */
function isSwapped(ours: Classes, theirs: Classes): boolean {
  const numbered = ({ classes, aliases }: Classes): [string, number][] =>
    classes.flatMap((name, i) =>
      [name, ...(aliases?.[i] ?? [])].map((text): [string, number] => [labelKey(text), i]),
    )
  const numbers = new Map(numbered(theirs))
  // Their names alone, or ours alone: two data sets may well disagree on where a borderline result belongs.
  const theirNames = new Set(theirs.classes.map(labelKey))
  const ourNames = new Set(ours.classes.map(labelKey))
  const isName = (key: string): boolean => theirNames.has(key) || ourNames.has(key)
  const shared = numbered(ours).filter(([key]) => numbers.has(key))
  const crossed = shared.filter(([key, number]) => numbers.get(key) !== number)
  if (crossed.some(([key]) => isName(key)) || (crossed.length > 0 && crossed.length === shared.length))
    return true
  // As with Passed and Failed, or P and F.
  const alike = (i: number, j: number): boolean => {
    const [one, other] = [nameKey(ours.classes[i]), nameKey(theirs.classes[j])]
    return one !== '' && other !== '' && (one.startsWith(other) || other.startsWith(one))
  }
  return shared.length === 0 && alike(0, 1) && alike(1, 0) && !alike(0, 0) && !alike(1, 1)
}

/** Beyond two classes, the shorter list must be the start of the longer. */
function checkMany(theirs: readonly string[], ours: readonly string[]): void {
  const at = ours.findIndex((name, i) => i < theirs.length && labelKey(name) !== labelKey(theirs[i]))
  if (at < 0) return
  const problem = `In this stream ${at} is ${theirs[at]}, but this model has ${ours[at]} there.`
  const advice = `List the stream's classes first, in the order that "models show --json" gives, or use another --prefix or --data-dir.`
  throw new StreamscoreError('bad-config', `${problem} ${advice}`)
}

/**
 * Refuses classes that would change what a stream's predictions mean. The names of two may differ from those of a model
 * that was published by hand, which often has none of its own, but never be the other way round.
 */
export function checkClasses(
  stream: readonly (Classes & Partial<Pick<VersionInfo, 'decision'>>)[],
  ours: Classes,
  by: 'trainer' | 'user',
): void {
  for (const theirs of stream) {
    if (theirs.classes.length !== 2 || ours.classes.length !== 2) {
      checkMany(theirs.classes, ours.classes)
      continue
    }
    const [first, second] = theirs.classes
    const swapped = isSwapped(ours, theirs)
    const unlike =
      by === 'trainer' &&
      theirs.decision?.outcome === 'promoted' &&
      theirs.classes.some((name, i) => labelKey(name) !== labelKey(ours.classes[i]))
    if (!swapped && !unlike) continue
    const has = swapped
      ? `them the other way round, as ${ours.classes.join(' and ')}`
      : ours.classes.join(' and ')
    const advice = 'Use the same classes, or another --prefix or --data-dir.'
    throw new StreamscoreError(
      'bad-config',
      `In this stream 0 is ${first} and 1 is ${second}, but this model has ${has}. ${advice}`,
    )
  }
}
