import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { StreamscoreError } from '../../../base/errors.ts'
import { Model } from '../../../ml/model/model.ts'
import { revivePipeline } from '../../../ml/pipeline/pipeline.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { PIPELINE_MODEL } from './classes.ts'
import { importDataset, isLabelStage } from './import-label.ts'
import { type ImportedStage, importStage } from './import-stage.ts'
import { damaged, readSavedStage, type SavedStage, stageFolder } from './saved-stage.ts'

export interface ImportOptions {
  /** New names for the columns that the model reads. */
  renames?: ReadonlyMap<string, string>
  /** What records call a column, after any renaming. */
  resolveColumn?: (name: string) => string
  /** In place of what the saved stages tell of the label, or else Chicago's. */
  dataset?: Dataset
}

async function readStages(folder: string): Promise<SavedStage[]> {
  if (!existsSync(join(folder, 'metadata'))) {
    const problem = existsSync(folder) ? 'it has no metadata folder' : 'there is no such folder'
    throw new StreamscoreError('not-found', `${folder} is not a model saved by Spark: ${problem}.`)
  }
  const { className, params } = await readSavedStage(folder)
  if (className !== PIPELINE_MODEL) {
    const advice = existsSync(join(folder, 'bestModel')) ? ' Import its bestModel folder.' : ''
    throw new StreamscoreError(
      'unsupported',
      `${folder} holds ${className}, not a fitted PipelineModel.${advice}`,
    )
  }
  const uids = params.stageUids
  if (!Array.isArray(uids) || !uids.every((uid) => typeof uid === 'string' && !/[/\\]/.test(uid))) {
    throw damaged(folder, 'its metadata does not list its stages')
  }
  const stages: SavedStage[] = []
  for (const [i, uid] of uids.entries())
    stages.push(await readSavedStage(stageFolder(folder, i, uids.length, uid)))
  return stages
}

function renamed(
  stages: ImportedStage[],
  { renames = new Map(), resolveColumn }: ImportOptions,
): ImportedStage[] {
  const { inputColumns } = revivePipeline(stages)
  for (const name of renames.keys()) {
    if (inputColumns.includes(name)) continue
    throw new StreamscoreError(
      'usage',
      `The model has no column "${name}" to rename: it reads ${inputColumns.join(', ')}.`,
    )
  }
  return stages.map(({ spec, learned }) => {
    const column = inputColumns.find((name) => name === spec.inputCol)
    if (column === undefined) return { spec, learned }
    const name = renames.get(column) ?? column
    return { spec: { ...spec, inputCol: resolveColumn?.(name) ?? name }, learned }
  })
}

/** Reads the folder that Spark's `PipelineModel.save` wrote. It scores as Spark does, or is refused. */
export async function importModel(folder: string, options: ImportOptions = {}): Promise<Model> {
  const saved = await readStages(folder)
  const stages: ImportedStage[] = []
  for (const stage of saved) if (!isLabelStage(stage)) stages.push(...(await importStage(stage)))
  const pipeline = revivePipeline(renamed(stages, options))
  const { classifier, finite } = new Model({ pipeline })
  if (!finite) throw damaged(folder, 'its weights are not all finite')
  const dataset = await importDataset(saved.filter(isLabelStage), classifier.params, options.dataset)
  return new Model({ preset: 'imported', pipeline, dataset })
}
