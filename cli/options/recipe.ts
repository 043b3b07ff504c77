import { StreamscoreError } from '../../base/errors.ts'
import {
  customRecipe,
  PRESETS,
  parseStages,
  presetRecipe,
  type Recipe,
  withThreshold,
} from '../../ml/pipeline/recipe.ts'
import { Learner } from '../../ml/training/learner.ts'
import { Dataset } from '../../schemas/dataset/dataset.ts'
import { parseDataset } from '../../schemas/dataset/description.ts'
import type { Context } from './command.ts'
import type { Config } from './config.ts'
import { expected, nonNegative, oneOf, optional, text, type Values } from './option.ts'

/** The short way to write a data set. */
export const datasetOptions = {
  text: optional('COLUMN', 'the column of text; implies classes: auto and --preset general', text),
  label: optional('COLUMN', "the column of each row's class; implies the same", text),
}

export const thresholdOption = {
  threshold: optional(
    'P',
    'of two classes, predict class 0 when its probability is at least this',
    (given) => (nonNegative(given) <= 1 ? Number(given) : expected('a probability from 0 to 1')),
  ),
}

export const presetOption = {
  ...datasetOptions,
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

/** The data set that `--config` describes, if it describes one, with `--text` and `--label` on top. */
export function configuredDataset(
  { config }: Context,
  { text, label }: Partial<Values<typeof datasetOptions>> = {},
): Dataset | undefined {
  const described =
    config?.dataset === undefined
      ? undefined
      : inFile(config, () => new Dataset(parseDataset(config.dataset)))
  if ((text ?? label) === undefined) return described
  const spec = described?.spec ?? parseDataset({ classes: 'auto' })
  const values = 'column' in spec.label ? spec.label.values : undefined
  return new Dataset({ ...spec, ...(text && { text }), ...(label && { label: { column: label, values } }) })
}

export function resolveRecipe(
  options: Values<typeof presetOption> & Partial<Values<typeof thresholdOption>>,
  context: Context,
): Recipe {
  const { preset, threshold } = options
  const { config } = context
  const { spec, classes } = configuredDataset(context, options) ?? Dataset.chicago
  if (threshold !== undefined && classes.length > 2) {
    throw new StreamscoreError(
      'usage',
      `--threshold is for two classes, and the data set has ${classes.length}.`,
    )
  }
  const implied = (options.text ?? options.label) === undefined ? 'default' : 'general'
  const build = (): Recipe => {
    const stages = preset === undefined ? config?.stages : undefined
    const recipe =
      stages === undefined ? presetRecipe(preset ?? implied, spec) : customRecipe(parseStages(stages), spec)
    return threshold === undefined ? recipe : withThreshold(recipe, threshold)
  }
  // Building a learner checks the stages now, while the file can still be named.
  return config === undefined ? build() : inFile(config, () => new Learner(build()).recipe)
}

/** What a trainer would read of each record, if the user has described a data set. */
export function configuredShape(
  context: Context,
  options: Partial<Values<typeof datasetOptions>> = {},
): Learner | undefined {
  const { text, label } = options
  return (
    configuredDataset(context, options) &&
    new Learner(resolveRecipe({ text, label, preset: undefined }, context))
  )
}
