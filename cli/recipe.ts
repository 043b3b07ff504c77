import { StreamscoreError } from '../errors/error.ts'
import { Dataset, type DatasetSpec } from '../ml/dataset.ts'
import { Learner } from '../ml/learner.ts'
import { customRecipe, PRESETS, presetRecipe, type Recipe } from '../ml/recipe.ts'
import type { Context } from './command.ts'
import type { Config } from './config.ts'
import { oneOf, optional, type Values } from './option.ts'
import { parseDataset, parseStages } from './recipe-schema.ts'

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
