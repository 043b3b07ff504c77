// Of two classes, the positive one is class 0, Fail, throughout.
import { macroF1, qualityByClass, ratio } from './by-class.ts'

/** What the figures need of a scored row. It takes the same room for any number of classes. */
export interface Judgement {
  label: number
  prediction: number
  probability0: number
  /** The probability of the predicted class. */
  confidence: number
  loss: number
  /** The squared distance of the probabilities from the truth. */
  squaredError: number
}

export interface Confusion {
  truePositive: number
  falsePositive: number
  trueNegative: number
  falseNegative: number
}

/** A figure is null where it is undefined: all of them with no rows, and AUC with one class. */
export interface Measures {
  rows: number
  correct: number
  accuracy: number | null
  /** The accuracy of always guessing the commonest class of these rows. */
  majorityAccuracy: number | null
  logLoss: number | null
  brier: number | null
  macroF1: number | null
  /** From here on they are for two classes, and null for more. */
  auc: number | null
  precision: number | null
  recall: number | null
  confusion: Confusion | null
}

export interface RocPoint {
  falsePositiveRate: number
  truePositiveRate: number
}

export interface CalibrationBin {
  /** The mean probability of a class, and the share of the rows that were of it. */
  predicted: number
  observed: number
  rows: number
}

/** Keeps the loss of a certain mistake finite. */
const LEAST_PROBABILITY = 1e-15

/** A label that has no probability, as the model does not know it, is a certain mistake. */
export function logLoss(label: number, probability: ArrayLike<number>): number {
  return -Math.log(Math.min(Math.max(probability[label] ?? 0, LEAST_PROBABILITY), 1 - LEAST_PROBABILITY))
}

export function judge(
  label: number,
  { prediction, probability }: { prediction: number; probability: ArrayLike<number> },
): Judgement {
  let squaredError = label < probability.length ? 0 : 1
  for (let k = 0; k < probability.length; k++) squaredError += (probability[k] - Number(k === label)) ** 2
  const loss = logLoss(label, probability)
  return {
    label,
    prediction,
    probability0: probability[0],
    confidence: probability[prediction],
    loss,
    squaredError,
  }
}

/** From (0, 0) to (1, 1), with a point for each distinct probability. Empty unless both classes occur. */
export function roc(rows: readonly Judgement[]): RocPoint[] {
  const [positives, negatives] = [0, 1].map((label) =>
    Float64Array.from(rows.filter((row) => row.label === label).map((row) => row.probability0)).sort(),
  )
  if (positives.length === 0 || negatives.length === 0) return []
  const points = [{ falsePositiveRate: 0, truePositiveRate: 0 }]
  let p = positives.length
  let n = negatives.length
  while (p > 0 || n > 0) {
    const threshold = Math.max(p > 0 ? positives[p - 1] : 0, n > 0 ? negatives[n - 1] : 0)
    // "Not below" rather than "at": a NaN then cannot stall the walk.
    while (p > 0 && !(positives[p - 1] < threshold)) p--
    while (n > 0 && !(negatives[n - 1] < threshold)) n--
    points.push({ falsePositiveRate: 1 - n / negatives.length, truePositiveRate: 1 - p / positives.length })
  }
  return points
}

function areaUnder(curve: readonly RocPoint[]): number | null {
  let area = 0
  for (let i = 1; i < curve.length; i++) {
    const width = curve[i].falsePositiveRate - curve[i - 1].falsePositiveRate
    area += (width * (curve[i].truePositiveRate + curve[i - 1].truePositiveRate)) / 2
  }
  return curve.length === 0 ? null : area
}

function confusionOf(rows: readonly Judgement[]): Confusion {
  const confusion = { truePositive: 0, falsePositive: 0, trueNegative: 0, falseNegative: 0 }
  for (const { label, prediction } of rows) {
    if (label === 0) confusion[prediction === 0 ? 'truePositive' : 'falseNegative']++
    if (label === 1) confusion[prediction === 1 ? 'trueNegative' : 'falsePositive']++
  }
  return confusion
}

/** A row whose label is beyond the model's `classes` counts as an error. */
export function measure(rows: readonly Judgement[], classes: number): Measures {
  const byClass = qualityByClass(rows, classes)
  const correct = byClass.reduce((sum, each) => sum + each.correct, 0)
  const mean = (of: (row: Judgement) => number): number | null =>
    ratio(
      rows.reduce((sum, row) => sum + of(row), 0),
      rows.length,
    )
  const two = classes === 2
  return {
    rows: rows.length,
    correct,
    accuracy: ratio(correct, rows.length),
    majorityAccuracy: ratio(
      byClass.reduce((most, each) => Math.max(most, each.rows), 0),
      rows.length,
    ),
    auc: two ? areaUnder(roc(rows)) : null,
    logLoss: mean((row) => row.loss),
    // Of two classes it is usual to count the error of one alone.
    brier: mean((row) =>
      two && row.label < 2 ? (row.probability0 - (1 - row.label)) ** 2 : row.squaredError / (two ? 2 : 1),
    ),
    precision: two ? byClass[0].precision : null,
    recall: two ? byClass[0].recall : null,
    confusion: two ? confusionOf(rows) : null,
    macroF1: macroF1(byClass),
  }
}

/**
 * The rows in `bins` equal ranges of probability: that of class 0, or with more than two classes, that of the
 * predicted one. Empty ranges are left out.
 */
export function calibration(rows: readonly Judgement[], bins: number, classes = 2): CalibrationBin[] {
  const sums = Array.from({ length: bins }, () => ({ predicted: 0, observed: 0, rows: 0 }))
  for (const { label, prediction, probability0, confidence } of rows) {
    const [subject, probability] = classes === 2 ? [0, probability0] : [prediction, confidence]
    const bin = sums[Math.min(Math.floor(probability * bins), bins - 1)]
    if (bin === undefined) continue
    bin.predicted += probability
    bin.observed += Number(label === subject)
    bin.rows++
  }
  return sums
    .filter((bin) => bin.rows > 0)
    .map((bin) => ({
      predicted: bin.predicted / bin.rows,
      observed: bin.observed / bin.rows,
      rows: bin.rows,
    }))
}
