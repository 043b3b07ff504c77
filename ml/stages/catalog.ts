import { StreamscoreError } from '../../base/errors.ts'
import { ClassWeights } from '../model/class-weights.ts'
import type { Learned, Stage, StageSpec, Transformer } from '../pipeline/stage.ts'
import { CharacterNGram } from './character-ngram.ts'
import { CountVectorizerModel } from './count-vectorizer.ts'
import { HashingTF } from './hashing-tf.ts'
import { IDF, IDFModel } from './idf.ts'
import { LogisticRegression, LogisticRegressionModel } from './logistic-regression.ts'
import { NaiveBayesModel } from './naive-bayes.ts'
import { NaiveBayesWeighting, NaiveBayesWeightingModel } from './naive-bayes-weighting.ts'
import { NGram } from './ngram.ts'
import { Normalizer } from './normalizer.ts'
import { StopWordsRemover } from './stop-words-remover.ts'
import { RegexTokenizer, Tokenizer } from './tokenizer.ts'
import { VectorAssembler } from './vector-assembler.ts'
import { ElementwiseProduct } from './weighting.ts'

/** Rebuilds a saved transformer from its parameters, which its constructor checks, and what it learned. */
export type Reviver = (params: never, learned: Learned) => Transformer

const PLAIN = {
  Tokenizer: (params: never): Transformer => new Tokenizer(params),
  RegexTokenizer: (params: never): Transformer => new RegexTokenizer(params),
  StopWordsRemover: (params: never): Transformer => new StopWordsRemover(params),
  NGram: (params: never): Transformer => new NGram(params),
  CharacterNGram: (params: never): Transformer => new CharacterNGram(params),
  CountVectorizerModel: (params: never): Transformer => new CountVectorizerModel(params),
  HashingTF: (params: never): Transformer => new HashingTF(params),
  Normalizer: (params: never): Transformer => new Normalizer(params),
  VectorAssembler: (params: never): Transformer => new VectorAssembler(params),
}

const UNFITTED: Record<string, (params: never) => Stage> = {
  ...PLAIN,
  IDF: (params) => new IDF(params),
  NaiveBayesWeighting: (params) => new NaiveBayesWeighting(params),
  LogisticRegression: (params) => new LogisticRegression(params),
}

const FITTED: Record<string, Reviver> = {
  ...PLAIN,
  ElementwiseProduct: (params, { factors }) => new ElementwiseProduct(params, factors),
  IDFModel: (params, { factors, docFreq, numDocs }) => new IDFModel(params, factors, docFreq, numDocs[0]),
  NaiveBayesWeightingModel: (params, { factors }) => new NaiveBayesWeightingModel(params, factors),
  LogisticRegressionModel: (params, learned) => {
    const { coefficients, intercept, objectiveHistory } = learned
    const fit = coefficients
      ? { coefficients, intercept: intercept[0] }
      : { weights: ClassWeights.fromLearned(learned) }
    return new LogisticRegressionModel(params, { ...fit, objectiveHistory: [...objectiveHistory] })
  },
  NaiveBayesModel: (params, learned) => new NaiveBayesModel(params, ClassWeights.fromLearned(learned)),
}

function lookUp<T>(table: Readonly<Record<string, T>>, type: string): T {
  if (Object.hasOwn(table, type)) return table[type]
  const message = `There is no stage of type "${type}"; there are ${Object.keys(table).join(', ')}.`
  throw new StreamscoreError('unsupported', message)
}

export function createStage({ type, ...params }: StageSpec): Stage {
  return lookUp(UNFITTED, type)(params as never)
}

export function reviveStage(
  { type, ...params }: StageSpec,
  learned: Learned,
  custom: Readonly<Record<string, Reviver>> = {},
): Transformer {
  return lookUp({ ...FITTED, ...custom }, type)(params as never, learned)
}
