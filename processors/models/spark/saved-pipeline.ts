// Finds the stages in a folder, through whatever wraps them.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { StreamscoreError } from '../../../base/errors.ts'
import { PIPELINE_MODEL } from './classes.ts'
import { damaged, readSavedStage, type SavedStage, stageFolder } from './saved-stage.ts'

/** PySpark writes its own name for a pipeline that holds another, or a stage written in Python. */
const PIPELINE_MODELS = [PIPELINE_MODEL, 'pyspark.ml.pipeline.PipelineModel']
const DEEPEST = 20

/** MLflow keeps the pipeline in `sparkml`, beside its own files. */
function unwrapped(folder: string): string {
  if (existsSync(join(folder, 'sparkml', 'metadata'))) return join(folder, 'sparkml')
  if (existsSync(join(folder, 'MLmodel'))) {
    const problem = 'it has no sparkml folder. Give one that mlflow.spark.log_model or save_model wrote'
    throw new StreamscoreError('unsupported', `${folder} is an MLflow model, but ${problem}.`)
  }
  if (existsSync(join(folder, 'metadata'))) return folder
  const problem = existsSync(folder) ? 'it has no metadata folder' : 'there is no such folder'
  throw new StreamscoreError('not-found', `${folder} is not a model saved by Spark: ${problem}.`)
}

async function stagesIn(folder: string, depth: number): Promise<SavedStage[]> {
  if (depth > DEEPEST) throw damaged(folder, `its pipelines are nested over ${DEEPEST} deep`)
  // A CrossValidatorModel or a TrainValidationSplitModel scores with its best model.
  if (existsSync(join(folder, 'bestModel', 'metadata'))) return stagesIn(join(folder, 'bestModel'), depth + 1)
  const saved = await readSavedStage(folder)
  if (saved.className.endsWith('.Pipeline')) {
    const problem = `${folder} holds ${saved.className}, not a fitted PipelineModel.`
    throw new StreamscoreError('unsupported', `${problem} In Spark, save what its fit() returns.`)
  }
  if (!PIPELINE_MODELS.includes(saved.className)) return [saved]
  const uids = saved.params.stageUids
  if (!Array.isArray(uids) || !uids.every((uid) => typeof uid === 'string' && !/[/\\]/.test(uid))) {
    throw damaged(folder, 'its metadata does not list its stages')
  }
  const stages: SavedStage[] = []
  for (const [i, uid] of uids.entries()) {
    stages.push(...(await stagesIn(stageFolder(folder, i, uids.length, uid), depth + 1)))
  }
  return stages
}

/** The stages that a folder holds, in order: those of a pipeline and any inside it, or one that was saved alone. */
export function readStages(folder: string): Promise<SavedStage[]> {
  return stagesIn(unwrapped(folder), 0)
}
