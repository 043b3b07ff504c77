import { Dataset, type DatasetSpec } from '../../schemas/dataset/dataset.ts'
import { check } from '../../schemas/dataset/description.ts'
import { LINE_PATTERN, WORD_PATTERN } from '../stages/tokenizer.ts'
import type { StageSpec } from './stage.ts'

/** All that it takes to fit a model, but for the records. It is plain JSON, so it can cross to a worker. */
export interface Recipe {
  /** A preset's name, or `custom`. */
  preset: string
  dataset: DatasetSpec
  stages: StageSpec[]
}

export const PRESETS = ['default', 'general', 'spark', 'spark2'] as const
export type Preset = (typeof PRESETS)[number]

/** The pipeline of Microsoft's HDInsight tutorial. */
function tutorialStages(version: 'spark' | 'spark2'): StageSpec[] {
  const hashVariant = version === 'spark2' ? 'spark2' : 'standard'
  return [
    { type: 'Tokenizer', inputCol: 'violations', outputCol: 'words' },
    { type: 'HashingTF', inputCol: 'words', outputCol: 'features', hashVariant },
    { type: 'LogisticRegression', maxIter: 10, regParam: 0.01, solver: version },
  ]
}

function presence(inputCol: string, numFeatures: number): StageSpec {
  return { type: 'HashingTF', inputCol, outputCol: `${inputCol}_hashed`, numFeatures, binary: true }
}

function weighting(part: string): StageSpec {
  const columns = { inputCol: `${part}_hashed`, outputCol: `${part}_weighted` }
  return { type: 'NaiveBayesWeighting', ...columns, smoothing: 1 }
}

/** Short fields, each as one token, scaled down to suit a text of length 1. */
function fieldStages(fields: readonly string[]): StageSpec[] {
  const inputCols = fields.map((_, i) => `field_${i + 1}_hashed`)
  return [
    ...fields.flatMap((field, i) => [
      { type: 'RegexTokenizer', inputCol: field, outputCol: `field_${i + 1}`, pattern: LINE_PATTERN },
      presence(`field_${i + 1}`, 2 ** 12),
    ]),
    { type: 'VectorAssembler', inputCols, outputCol: 'fields_hashed' },
    { ...weighting('fields'), minDocFreq: 3, floor: 1, scale: 0.08 },
  ]
}

function words(normalization: string): StageSpec[] {
  const columns = { inputCol: 'violations', outputCol: 'words' }
  return [
    { type: 'RegexTokenizer', ...columns, pattern: WORD_PATTERN, gaps: false, normalization },
    { type: 'NGram', inputCol: 'words', outputCol: 'word_pairs', n: 2 },
  ]
}

/** From the weighted text to the features: it is scaled to length 1, and the fields are put beside it. */
function assembly(fields: readonly string[]): StageSpec[] {
  const hasFields = fields.length > 0
  return [
    { type: 'Normalizer', inputCol: 'text_weighted', outputCol: 'text_normalized' },
    ...(hasFields ? fieldStages(fields) : []),
    {
      type: 'VectorAssembler',
      inputCols: hasFields ? ['text_normalized', 'fields_weighted'] : ['text_normalized'],
      outputCol: 'features',
    },
  ]
}

/** tools/bench/select-general.ts holds the comparisons behind these choices. */
function generalStages(fields: readonly string[]): StageSpec[] {
  const idf = (part: string): StageSpec => ({
    type: 'IDF',
    inputCol: `${part}_hashed`,
    outputCol: `${part}_weighted`,
    minDocFreq: 1,
    floor: 2,
  })
  return [
    ...words('NFKC'),
    presence('words', 2 ** 18),
    presence('word_pairs', 2 ** 19),
    { type: 'VectorAssembler', inputCols: ['words_hashed', 'word_pairs_hashed'], outputCol: 'terms_hashed' },
    { ...idf('terms'), scale: 1.5 },
    // Split at spaces alone, so that punctuation and emoji count too.
    { type: 'RegexTokenizer', inputCol: 'violations', outputCol: 'chunks', normalization: 'NFKC' },
    { type: 'CharacterNGram', inputCol: 'chunks', outputCol: 'characters', minN: 1, maxN: 4 },
    presence('characters', 2 ** 20),
    idf('characters'),
    {
      type: 'VectorAssembler',
      inputCols: ['terms_weighted', 'characters_weighted'],
      outputCol: 'text_weighted',
    },
    ...assembly(fields),
    {
      type: 'LogisticRegression',
      solver: 'converge',
      standardization: false,
      regParam: 0.04,
      regDecay: 1,
      maxWeights: 2 ** 24,
      maxIter: 200,
      tol: 0.005,
    },
  ]
}

/** tools/bench/select-default.ts holds the backtests behind these choices. */
function defaultStages(fields: readonly string[]): StageSpec[] {
  return [
    ...words('NFC'),
    presence('words', 2 ** 17),
    presence('word_pairs', 2 ** 19),
    { type: 'VectorAssembler', inputCols: ['words_hashed', 'word_pairs_hashed'], outputCol: 'text_hashed' },
    { ...weighting('text'), minDocFreq: 5, floor: 0.2 },
    ...assembly(fields),
    {
      type: 'LogisticRegression',
      solver: 'converge',
      standardization: false,
      regParam: 0.006,
      regDecay: 0.65,
      recency: 8,
      maxIter: 200,
      tol: 5e-4,
    },
  ]
}

/** Checks the shape of a file's `stages` section. Each stage checks its own parameters. */
export function parseStages(section: unknown): StageSpec[] {
  return check('stages', section, (z) => z.array(z.looseObject({ type: z.string() })).min(1))
}

/** Stages may name a column as the file does, though the record holds it as its text, id, name or date. */
export function customRecipe(stages: readonly StageSpec[], dataset: DatasetSpec): Recipe {
  const described = new Dataset(dataset)
  const written = new Set(stages.map((stage) => stage.outputCol))
  const resolved = stages.map((stage) => {
    const { inputCol } = stage
    if (typeof inputCol !== 'string' || written.has(inputCol)) return stage
    return { ...stage, inputCol: described.fieldOf(inputCol) ?? inputCol }
  })
  return { preset: 'custom', dataset, stages: resolved }
}

const STAGES: Record<Preset, (fields: readonly string[]) => StageSpec[]> = {
  default: defaultStages,
  general: generalStages,
  spark: () => tutorialStages('spark'),
  spark2: () => tutorialStages('spark2'),
}

export function presetRecipe(preset: Preset, dataset: DatasetSpec = Dataset.chicago.spec): Recipe {
  return { ...customRecipe(STAGES[preset](dataset.fields ?? []), dataset), preset }
}

/** The recipe with class 0 predicted whenever its probability is at least `least`. */
export function withThreshold(recipe: Recipe, least: number): Recipe {
  const { stages } = recipe
  return {
    ...recipe,
    stages: stages.with(-1, { ...stages[stages.length - 1], threshold: 1 - least, thresholds: [] }),
  }
}
