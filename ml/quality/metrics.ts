// The positive class is class 0, Fail, throughout.

export interface Judged {
  label: 0 | 1
  prediction: 0 | 1
  probability0: number
}

export interface Confusion {
  truePositive: number
  falsePositive: number
  trueNegative: number
  falseNegative: number
}

/** A figure is null where it is undefined: all of them with no rows, and AUC with one class. */
export interface Quality {
  rows: number
  correct: number
  accuracy: number | null
  /** The accuracy of always guessing the commoner class of these rows. */
  majorityAccuracy: number | null
  auc: number | null
  logLoss: number | null
  brier: number | null
  precision: number | null
  recall: number | null
  confusion: Confusion
}

export interface RocPoint {
  falsePositiveRate: number
  truePositiveRate: number
}

export interface CalibrationBin {
  /** The mean probability of class 0, and the share of the rows that were of it. */
  predicted: number
  observed: number
  rows: number
}

/** Keeps the loss of a certain mistake finite. */
const LEAST_PROBABILITY = 1e-15

function ratio(part: number, whole: number): number | null {
  return whole === 0 ? null : part / whole
}

export function logLossOf(label: 0 | 1, probability0: number): number {
  const given = label === 0 ? probability0 : 1 - probability0
  return -Math.log(Math.min(Math.max(given, LEAST_PROBABILITY), 1 - LEAST_PROBABILITY))
}

/** From (0, 0) to (1, 1), with a point for each distinct probability. Empty unless both classes occur. */
export function roc(rows: readonly Judged[]): RocPoint[] {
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

export function evaluate(rows: readonly Judged[]): Quality {
  const confusion = { truePositive: 0, falsePositive: 0, trueNegative: 0, falseNegative: 0 }
  let loss = 0
  let squares = 0
  for (const { label, prediction, probability0 } of rows) {
    if (prediction === 0) confusion[label === 0 ? 'truePositive' : 'falsePositive']++
    else confusion[label === 1 ? 'trueNegative' : 'falseNegative']++
    loss += logLossOf(label, probability0)
    squares += (probability0 - (1 - label)) ** 2
  }
  const { truePositive, falsePositive, trueNegative, falseNegative } = confusion
  const correct = truePositive + trueNegative
  const positives = truePositive + falseNegative
  return {
    rows: rows.length,
    correct,
    accuracy: ratio(correct, rows.length),
    majorityAccuracy: ratio(Math.max(positives, rows.length - positives), rows.length),
    auc: areaUnder(roc(rows)),
    logLoss: ratio(loss, rows.length),
    brier: ratio(squares, rows.length),
    precision: ratio(truePositive, truePositive + falsePositive),
    recall: ratio(truePositive, positives),
    confusion,
  }
}

/** The rows in `bins` equal ranges of probability. Empty ranges are left out. */
export function calibration(rows: readonly Judged[], bins: number): CalibrationBin[] {
  const sums = Array.from({ length: bins }, () => ({ predicted: 0, observed: 0, rows: 0 }))
  for (const { label, probability0 } of rows) {
    const bin = sums[Math.min(Math.floor(probability0 * bins), bins - 1)]
    if (bin === undefined) continue
    bin.predicted += probability0
    bin.observed += 1 - label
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
