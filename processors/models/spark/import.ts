import { StreamscoreError } from '../../../base/errors.ts'
import { classifierOf, Model } from '../../../ml/model/model.ts'
import { revivePipeline } from '../../../ml/pipeline/pipeline.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { importDataset, isLabelStage } from './import-label.ts'
import { type ImportedStage, importStage } from './import-stage.ts'
import { readStages } from './saved-pipeline.ts'
import { damaged, type SavedStage } from './saved-stage.ts'

export interface ImportOptions {
  /** New names for the columns that the model reads. */
  renames?: ReadonlyMap<string, string>
  /** What records call a column, after any renaming. */
  resolveColumn?: (name: string) => string
  /** In place of what the saved stages tell of the label, or else Chicago's. */
  dataset?: Dataset
}

function isClassifier({ className }: SavedStage): boolean {
  return className.includes('.classification.')
}

/** Says which half is missing, when the features and the classifier were saved apart. */
function checkWhole(stages: readonly ImportedStage[], folders: readonly string[]): void {
  const classifier = stages.find(({ spec }) => 'featuresCol' in spec)?.spec
  const advice = 'If it was saved apart, give both folders: spark import FEATURES CLASSIFIER.'
  const where = folders.join(' or ')
  if (classifier === undefined)
    throw new StreamscoreError('unsupported', `There is no classifier in ${where}. ${advice}`)
  if (stages.some(({ spec }) => spec.outputCol === classifier.featuresCol)) return
  const problem = `${classifier.uid} reads "${classifier.featuresCol}", but the stage that writes it is not in ${where}.`
  throw new StreamscoreError('unsupported', `${problem} ${advice}`)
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

/** Reads what Spark saved, in one folder or several. It scores as Spark does, or is refused. */
export async function importModel(
  from: string | readonly string[],
  options: ImportOptions = {},
): Promise<Model> {
  const folders = [from].flat()
  const parts: SavedStage[][] = []
  for (const folder of folders) parts.push(await readStages(folder))
  const saved = parts.sort((a, b) => Number(a.some(isClassifier)) - Number(b.some(isClassifier))).flat()
  const stages: ImportedStage[] = []
  for (const stage of saved) if (!isLabelStage(stage)) stages.push(...(await importStage(stage)))
  checkWhole(stages, folders)
  const pipeline = revivePipeline(renamed(stages, options))
  const dataset = await importDataset(saved.filter(isLabelStage), classifierOf(pipeline), options.dataset)
  const model = new Model({ preset: 'imported', pipeline, dataset })
  if (!model.finite) throw damaged(folders.join(' or '), 'its weights are not all finite')
  return model
}
