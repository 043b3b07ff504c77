// Live quality and drift. Each figure is a function of the cases alone, so a restart shows the same ones.
import {
  type ClassQuality,
  type ConfusedPair,
  commonestConfusions,
  qualityByClass,
} from '../../ml/quality/by-class.ts'
import { classShift, type DriftSignal, rise, scoreShift } from '../../ml/quality/drift.ts'
import {
  type CalibrationBin,
  calibration,
  logLoss,
  type Measures,
  measure,
} from '../../ml/quality/measures.ts'
import { type Case, judged } from './judgement.ts'

/** Labelled cases in the rolling window. */
export const ROLLING = 1000
/** With many classes the window is longer, so that each class's figures have this many cases on average. */
const ROLLING_A_CLASS = 50
const CONFUSIONS_KEPT = 12
/** Drift compares the latest cases with those before them. */
export const RECENT = 300
export const REFERENCE = 2000
const LEAST_UNSEEN_RISE = 0.01
const LEAST_LOSS_RISE = 0.05
const TIMELINE_POINTS = 60

export interface Drift {
  /** The distribution of the scores has moved. Needs no labels. */
  scores: DriftSignal
  /** More of the text is new to the model. Needs no labels. */
  unseenTokens: DriftSignal
  /** The log loss has risen. */
  loss: DriftSignal
}

export interface Moment {
  /** When its latest case was scored. */
  at: number
  modelVersion: number
  /** Over the labelled cases among the latest RECENT. */
  quality: Pick<Measures, 'rows' | 'accuracy' | 'majorityAccuracy' | 'auc' | 'macroF1' | 'logLoss'>
  drift: Drift
}

export interface Assessment {
  rolling: Measures
  /** These three are over the rolling window too. */
  byClass: ClassQuality[]
  confusions: ConfusedPair[]
  calibration: CalibrationBin[]
  byVersion: (Measures & { version: number })[]
  drift: Drift
  timeline: Moment[]
}

/** The last RECENT values, after the REFERENCE before them. */
function split(
  cases: readonly Case[],
  end: number,
  figureOf: (each: Case) => number | null,
): [number[], number[]] {
  const values: number[] = []
  for (let i = end - 1; i >= 0 && values.length < RECENT + REFERENCE; i--) {
    const value = figureOf(cases[i])
    if (value !== null) values.push(value)
  }
  return [values.slice(RECENT), values.slice(0, RECENT)]
}

/** Of more than two classes, the larger of the shifts in which is predicted and in how surely. */
function shiftOf(cases: readonly Case[], end: number): DriftSignal {
  if (!(cases[end - 1]?.first.probability.length > 2))
    return scoreShift(...split(cases, end, ({ first }) => first.probability[0]))
  const sureness = scoreShift(...split(cases, end, ({ first }) => first.probability[first.prediction]))
  const mix = classShift(...split(cases, end, ({ first }) => first.prediction))
  return (mix.value ?? 0) / mix.threshold > (sureness.value ?? 0) / sureness.threshold ? mix : sureness
}

/** Drift as it stood once the first `end` cases had been scored. */
export function driftOf(cases: readonly Case[], end: number = cases.length): Drift {
  const lossOf = ({ first, label }: Case): number | null =>
    label === null ? null : logLoss(label, first.probability)
  return {
    scores: shiftOf(cases, end),
    unseenTokens: rise(...split(cases, end, ({ first }) => first.unseenShare), LEAST_UNSEEN_RISE),
    loss: rise(...split(cases, end, lossOf), LEAST_LOSS_RISE),
  }
}

export function firing(drift: Drift): (keyof Drift)[] {
  return (Object.keys(drift) as (keyof Drift)[]).filter((signal) => drift[signal].firing)
}

function timelineOf(cases: readonly Case[], classes: number): Moment[] {
  // A power of two, so that the points stay where they are as cases arrive.
  const step = Math.max(64, 2 ** Math.ceil(Math.log2(cases.length / TIMELINE_POINTS)))
  return Array.from({ length: Math.ceil(cases.length / step) }, (_, point) => {
    const end = Math.min(cases.length, (point + 1) * step)
    const { rows, accuracy, majorityAccuracy, auc, macroF1, logLoss } = measure(
      judged(cases.slice(Math.max(0, end - RECENT), end)),
      classes,
    )
    const { scoredAt, modelVersion } = cases[end - 1].first
    return {
      at: scoredAt,
      modelVersion,
      quality: { rows, accuracy, majorityAccuracy, auc, macroF1, logLoss },
      drift: driftOf(cases, end),
    }
  })
}

export function assess(cases: readonly Case[], classes = 2): Assessment {
  const rolling = judged(cases).slice(-Math.max(ROLLING, ROLLING_A_CLASS * classes))
  const versions = new Map<number, Case[]>()
  for (const each of cases) {
    const group = versions.get(each.first.modelVersion)
    if (group) group.push(each)
    else versions.set(each.first.modelVersion, [each])
  }
  return {
    rolling: measure(rolling, classes),
    byClass: qualityByClass(rolling, classes),
    confusions: commonestConfusions(rolling, CONFUSIONS_KEPT),
    calibration: calibration(rolling, 10, classes),
    byVersion: [...versions]
      .sort(([a], [b]) => a - b)
      .map(([version, group]) => ({ version, ...measure(judged(group), classes) })),
    drift: driftOf(cases),
    timeline: timelineOf(cases, classes),
  }
}
