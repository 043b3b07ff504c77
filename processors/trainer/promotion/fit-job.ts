// The gate, with plain data going in and out, so that it can cross to a thread.
import { decodeModel, encodeModel } from '../../../ml/model/model-format.ts'
import type { Recipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { type GateResult, judge, type Trial } from './gate.ts'

export interface FitJob {
  recipe: Recipe
  active: { version: number; bytes: Uint8Array } | undefined
  trial: Trial
  /** Whether a scorer shares the process, and should come before the fit. */
  besideScorer: boolean
}

export type FitResult = GateResult<Uint8Array>

export function runFitJob({ recipe, active, trial }: FitJob): FitResult {
  const current = active && { version: active.version, model: decodeModel(active.bytes, 'the active model') }
  const { decision, model } = judge(new Learner(recipe), current, trial)
  return { decision, model: model && encodeModel(model) }
}
