// The library's way to the figures that the evaluate command prints.
import { type ClassQuality, confusionMatrix, qualityByClass } from './by-class.ts'
import { type Confusion, judge, type Measures, measure } from './measures.ts'

/** A row of two classes. */
export interface Judged {
  label: number
  prediction: number
  probability0: number
}

/** A row of any number of classes, as `transform` gives it. */
export interface ScoredRow {
  label: number
  prediction: number
  probability: readonly number[]
}

export interface Quality extends Omit<Measures, 'macroF1'> {
  confusion: Confusion
}

export interface ClassesQuality extends Measures {
  byClass: ClassQuality[]
  confusionMatrix: number[][]
}

export function evaluate(rows: readonly Judged[]): Quality
export function evaluate(rows: readonly ScoredRow[]): ClassesQuality
export function evaluate(rows: readonly Judged[] | readonly ScoredRow[]): Quality | ClassesQuality {
  if (rows.every((row) => 'probability0' in row)) {
    const judged = rows.map(({ label, prediction, probability0 }) =>
      judge(label, { prediction, probability: [probability0, 1 - probability0] }),
    )
    const { macroF1: _, ...quality } = measure(judged, 2)
    return quality as Quality
  }
  const classes = rows.reduce((most, { probability }) => Math.max(most, probability.length), 2)
  const judged = rows.map((row) => judge(row.label, row))
  return {
    ...measure(judged, classes),
    byClass: qualityByClass(rows, classes),
    confusionMatrix: confusionMatrix(rows, classes),
  }
}
