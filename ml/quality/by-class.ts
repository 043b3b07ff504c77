// Figures for each class, from the recorded and the predicted class of each row.

interface Row {
  label: number
  prediction: number
}

/** Precision is null for a class that was never predicted, recall for one never recorded, and F1 for one that was neither. */
export interface ClassQuality {
  /** The rows that were recorded as it. */
  rows: number
  predicted: number
  correct: number
  precision: number | null
  recall: number | null
  f1: number | null
}

/** The rows that were recorded as one class and predicted as another. */
export interface ConfusedPair {
  recorded: number
  predicted: number
  rows: number
}

export function ratio(part: number, whole: number): number | null {
  return whole === 0 ? null : part / whole
}

/** A label may lie beyond the model's `classes`. It then has an entry too. */
export function qualityByClass(rows: readonly Row[], classes: number): ClassQuality[] {
  const length = rows.reduce(
    (most, { label, prediction }) => Math.max(most, label + 1, prediction + 1),
    classes,
  )
  const tallies = Array.from({ length }, () => ({ rows: 0, predicted: 0, correct: 0 }))
  for (const { label, prediction } of rows) {
    tallies[label].rows++
    tallies[prediction].predicted++
    if (label === prediction) tallies[label].correct++
  }
  return tallies.map((tally) => ({
    ...tally,
    precision: ratio(tally.correct, tally.predicted),
    recall: ratio(tally.correct, tally.rows),
    f1: ratio(2 * tally.correct, tally.rows + tally.predicted),
  }))
}

/** The mean F1 of the classes that were recorded or predicted. */
export function macroF1(byClass: readonly ClassQuality[]): number | null {
  const scores = byClass.flatMap(({ f1 }) => f1 ?? [])
  return ratio(
    scores.reduce((sum, f1) => sum + f1, 0),
    scores.length,
  )
}

/** Recorded by predicted. It leaves out the rows whose label is beyond `classes`. */
export function confusionMatrix(rows: readonly Row[], classes: number): number[][] {
  const matrix = Array.from({ length: classes }, () => Array<number>(classes).fill(0))
  for (const { label, prediction } of rows) if (label < classes) matrix[label][prediction]++
  return matrix
}

export function commonestConfusions(rows: readonly Row[], most: number): ConfusedPair[] {
  const pairs = new Map<string, ConfusedPair>()
  for (const { label, prediction } of rows) {
    if (label === prediction) continue
    const key = `${label} ${prediction}`
    const pair = pairs.get(key) ?? { recorded: label, predicted: prediction, rows: 0 }
    pairs.set(key, pair)
    pair.rows++
  }
  return [...pairs.values()]
    .sort((a, b) => b.rows - a.rows || a.recorded - b.recorded || a.predicted - b.predicted)
    .slice(0, most)
}
