// Fits a challenger and decides whether it replaces the active model. Pure, so that it can run in a worker.

import { hasCode } from '../../../base/errors.ts'
import { count } from '../../../base/text/terminal.ts'
import { largeArray } from '../../../ml/features/large-array.ts'
import type { Model } from '../../../ml/model/model.ts'
import { logLoss } from '../../../ml/quality/measures.ts'
import { whyNothingWasLearned } from '../../../ml/training/diagnosis.ts'
import type { Examples, Learner } from '../../../ml/training/learner.ts'
import type { Decision } from '../../models/catalog.ts'
import type { Policy } from './challenge.ts'
import type { Labelled } from './guard.ts'

export interface Trial {
  examples: Examples
  /** Rows of `examples`, whole. With none, the challenger is not compared with the active model. */
  holdout: (Labelled & { row: number })[]
  /** Why it is promoted in that case. */
  cause: string
  /** Trusted rows, the best loss on them so far, and whether they are known to be new to the active model. */
  guard: { rows: readonly Labelled[]; bestLoss: number | undefined; newToActive: boolean } | undefined
  policy: Policy
  now: number
}

export interface GateResult<M = Model> {
  decision: Decision
  /** Only when it is promoted. */
  model?: M
}

/**
 * The loss for a class that a model does not have: that of a probability of 1 in 10,000. It must cost more than any
 * fair guess, but not so much that a few such rows would excuse a challenger that is bad at the rest.
 */
const UNKNOWN_CLASS_LOSS = Math.log(10_000)

/** With `amongTheirOwn`, the probability of classes that the rows lack is shared out among those that they have. */
function lossOf(model: Model, rows: readonly Labelled[], { amongTheirOwn = false } = {}): number {
  const { dataset } = model
  const labels = rows.map(({ label }) => (typeof label === 'number' ? label : dataset.labelOf(label)))
  const own = [...new Set(labels)].filter((label) => label !== null)
  const isNarrower = amongTheirOwn && own.length < dataset.classes.length
  let sum = 0
  for (const [row, label] of labels.entries()) {
    if (label === null || label >= dataset.classes.length) {
      sum += UNKNOWN_CLASS_LOSS
      continue
    }
    const { probability } = model.score(dataset.prepare(rows[row].record))
    if (isNarrower)
      probability[label] /= own.reduce((total, each) => total + (probability[each] ?? 0), Number.MIN_VALUE)
    sum += logLoss(label, probability)
  }
  return sum / rows.length
}

function without(
  { features, offsets, labels, classes, idHashes, dates }: Examples,
  left: ReadonlySet<number>,
): Examples {
  const rows = Array.from(labels.keys()).filter((row) => !left.has(row))
  const keptOffsets = new Uint32Array(rows.length + 1)
  for (const [i, row] of rows.entries()) keptOffsets[i + 1] = keptOffsets[i] + offsets[row + 1] - offsets[row]
  const keptFeatures = largeArray(Uint32Array, keptOffsets[rows.length])
  for (const [i, row] of rows.entries())
    keptFeatures.set(features.subarray(offsets[row], offsets[row + 1]), keptOffsets[i])
  return {
    features: keptFeatures,
    offsets: keptOffsets,
    labels: Uint16Array.from(rows, (row) => labels[row]),
    classes,
    ...(dates && { dates: Float64Array.from(rows, (row) => dates[row]) }),
    idHashes: Uint32Array.from(rows.flatMap((row) => [idHashes[2 * row], idHashes[2 * row + 1]])),
  }
}

const shown = (loss: number): string => loss.toFixed(4)

function compare(
  learner: Learner,
  active: { version: number; model: Model } | undefined,
  trial: Trial,
): GateResult {
  const { examples, holdout, guard, policy, now } = trial
  const figures: Pick<Decision, 'holdout' | 'guard'> = {}
  const reject = (reason: string): GateResult => ({
    decision: { outcome: 'rejected', at: now, reason, ...figures },
  })
  const notFinite = 'The fit is not finite.'
  let reason = trial.cause
  // A fit stops a little short of the optimum, so a trace of the guard's rows could outlast a warm start.
  let warmStart = guard?.newToActive === false ? undefined : active?.model

  if (active && holdout.length > 0) {
    const challenger = learner.fit(without(examples, new Set(holdout.map(({ row }) => row))), { warmStart })
    if (!challenger.finite) return reject(notFinite)
    const [activeLoss, challengerLoss] = [lossOf(active.model, holdout), lossOf(challenger, holdout)]
    const { margin } = policy
    figures.holdout = {
      rows: holdout.length,
      activeVersion: active.version,
      activeLoss,
      challengerLoss,
      margin,
    }
    reason = `Log loss ${shown(challengerLoss)} against version ${active.version}'s ${shown(activeLoss)}, on ${count(holdout.length)} held-out labels.`
    if (!(challengerLoss <= activeLoss + margin))
      return reject(`${reason} That is worse by more than ${margin}.`)
    warmStart = challenger
  }

  const model = learner.fit(examples, { warmStart })
  if (!model.finite) return reject(notFinite)
  const lack = whyNothingWasLearned(model)
  if (lack && active && holdout.length === 0 && !whyNothingWasLearned(active.model)) return reject(lack)
  if (lack) reason += ` ${lack}`

  // The guard judges the very model that would be published, which has also learnt from the holdout.
  if (guard) {
    // A class that is newer than the guard file must not count against a model.
    const onGuardRows = (each: Model): number => lossOf(each, guard.rows, { amongTheirOwn: true })
    const loss = onGuardRows(model)
    const bestLoss = Math.min(
      loss,
      guard.bestLoss ?? loss,
      active && guard.newToActive ? onGuardRows(active.model) : loss,
    )
    figures.guard = { rows: guard.rows.length, loss, bestLoss, margin: policy.guardMargin }
    const onGuard = `Log loss ${shown(loss)} on the guard file, where the best is ${shown(bestLoss)}.`
    if (!(loss <= bestLoss + policy.guardMargin))
      return reject(`${onGuard} That is worse by more than ${policy.guardMargin}.`)
    reason += ` ${onGuard}`
  }
  return { model, decision: { outcome: 'promoted', at: now, reason, ...figures } }
}

export function judge(
  learner: Learner,
  active: { version: number; model: Model } | undefined,
  trial: Trial,
): GateResult {
  try {
    return compare(learner, active, trial)
  } catch (error) {
    // The classes can outgrow the recipe while the trainer runs. That must not stop the active model from scoring.
    if (!hasCode(error, 'too-large') && !hasCode(error, 'bad-parameter')) throw error
    return { decision: { outcome: 'rejected', at: trial.now, reason: error.message } }
  }
}
