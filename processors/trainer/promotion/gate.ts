// Fits a challenger and decides whether it replaces the active model. Pure, so that it can run in a worker.

import { count } from '../../../base/text/terminal.ts'
import { largeArray } from '../../../ml/features/large-array.ts'
import type { Model } from '../../../ml/model/model.ts'
import { logLossOf } from '../../../ml/quality/metrics.ts'
import type { Examples, Learner } from '../../../ml/training/learner.ts'
import type { Decision } from '../../models/catalog.ts'
import type { Challenge, Labelled, Policy } from './challenge.ts'

export interface Trial {
  examples: Examples
  holdout: Challenge['holdout']
  /** Trusted rows, and the best loss on them so far. */
  guard: { rows: readonly Labelled[]; bestLoss: number | undefined } | undefined
  policy: Policy
  now: number
}

export interface GateResult<M = Model> {
  decision: Decision
  /** Only when it is promoted. */
  model?: M
}

function lossOf(model: Model, rows: readonly Labelled[]): number {
  let sum = 0
  for (const { record, label } of rows)
    sum += logLossOf(label, model.score(model.dataset.prepare(record)).probability[0])
  return sum / rows.length
}

function without({ features, offsets, labels, idHashes }: Examples, left: ReadonlySet<number>): Examples {
  const rows = Array.from(labels.keys()).filter((row) => !left.has(row))
  const keptOffsets = new Uint32Array(rows.length + 1)
  for (const [i, row] of rows.entries()) keptOffsets[i + 1] = keptOffsets[i] + offsets[row + 1] - offsets[row]
  const keptFeatures = largeArray(Uint32Array, keptOffsets[rows.length])
  for (const [i, row] of rows.entries())
    keptFeatures.set(features.subarray(offsets[row], offsets[row + 1]), keptOffsets[i])
  return {
    features: keptFeatures,
    offsets: keptOffsets,
    labels: Uint8Array.from(rows, (row) => labels[row]),
    idHashes: Uint32Array.from(rows.flatMap((row) => [idHashes[2 * row], idHashes[2 * row + 1]])),
  }
}

/** The best loss to hold a challenger to. The active model's own counts too, unless it was fitted on those rows. */
function bestGuardLoss({ rows, bestLoss }: NonNullable<Trial['guard']>, active: Model | undefined): number {
  const fair = active && !rows.some(({ record }) => active.fittedOn.has(record.id))
  return Math.min(
    bestLoss ?? Number.POSITIVE_INFINITY,
    fair ? lossOf(active, rows) : Number.POSITIVE_INFINITY,
  )
}

const shown = (loss: number): string => loss.toFixed(4)

export function judge(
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
  let reason = 'The first model, fitted on the whole window.'
  let warmStart = active?.model

  if (active) {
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

  // The guard judges the very model that would be published, which has also learnt from the holdout.
  if (guard) {
    const loss = lossOf(model, guard.rows)
    const bestLoss = Math.min(loss, bestGuardLoss(guard, active?.model))
    figures.guard = { rows: guard.rows.length, loss, bestLoss, margin: policy.guardMargin }
    const onGuard = `Log loss ${shown(loss)} on the guard file, where the best is ${shown(bestLoss)}.`
    if (!(loss <= bestLoss + policy.guardMargin))
      return reject(`${onGuard} That is worse by more than ${policy.guardMargin}.`)
    reason += ` ${onGuard}`
  }
  return { model, decision: { outcome: 'promoted', at: now, reason, ...figures } }
}
