import { StreamscoreError } from '../../base/errors.ts'
import { customRecipe, PRESETS, parseStages, presetRecipe, type Recipe } from '../../ml/pipeline/recipe.ts'
import { Learner } from '../../ml/training/learner.ts'
import { Dataset, type DatasetSpec } from '../../schemas/dataset/dataset.ts'
import { parseDataset } from '../../schemas/dataset/description.ts'
import type { Context } from './command.ts'
import type { Config } from './config.ts'
import { oneOf, optional, type Values } from './option.ts'

export const presetOption = {
  preset: optional(
    'NAME',
    `the pipeline to fit: ${PRESETS.join(', ')} (default: the stages in --config, or else default)`,
    oneOf(...PRESETS),
  ),
}

/** Names the file in whatever is wrong with its contents. */
function inFile<T>(config: Config, build: () => T): T {
  try {
    return build()
  } catch (cause) {
    if (!(cause instanceof StreamscoreError)) throw cause
    throw new StreamscoreError('bad-config', `${config.path}: ${cause.message}`, { cause })
  }
}

/** The data set that `--config` describes, if it describes one. */
export function configuredDataset({ config }: Context): Dataset | undefined {
  if (config?.dataset === undefined) return undefined
  return inFile(config, () => new Dataset(parseDataset(config.dataset)))
}

export function resolveRecipe({ preset }: Values<typeof presetOption>, context: Context): Recipe {
  const { config } = context
  if (config === undefined) return presetRecipe(preset ?? 'default')
  const dataset: DatasetSpec = (configuredDataset(context) ?? Dataset.chicago).spec
  return inFile(config, () => {
    const recipe =
      preset === undefined && config.stages !== undefined
        ? customRecipe(parseStages(config.stages), dataset)
        : presetRecipe(preset ?? 'default', dataset)
    // Building a learner checks the stages now, while the file can still be named.
    return new Learner(recipe).recipe
  })
}
