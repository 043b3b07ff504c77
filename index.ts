// The library's entry. Everything here is a promise: see docs/library.md.
export { type ErrorCode, StreamscoreError } from './base/errors.ts'
export { type Given, type Param, type ParamTable, param } from './ml/pipeline/params.ts'
export { Pipeline, PipelineModel } from './ml/pipeline/pipeline.ts'
export { Estimator, type Learned, type Row, Transformer } from './ml/pipeline/stage.ts'
export type { SparseVector } from './ml/pipeline/vector.ts'
export {
  type ClassesQuality,
  evaluate,
  type Judged,
  type Quality,
  type ScoredRow,
} from './ml/quality/metrics.ts'
export { CharacterNGram } from './ml/stages/character-ngram.ts'
export { CountVectorizerModel } from './ml/stages/count-vectorizer.ts'
export { HashingTF } from './ml/stages/hashing-tf.ts'
export { IDF, IDFModel } from './ml/stages/idf.ts'
export { LogisticRegression, LogisticRegressionModel } from './ml/stages/logistic-regression.ts'
export { NaiveBayesWeighting } from './ml/stages/naive-bayes-weighting.ts'
export { NGram } from './ml/stages/ngram.ts'
export { Normalizer } from './ml/stages/normalizer.ts'
export { StopWordsRemover } from './ml/stages/stop-words-remover.ts'
export { RegexTokenizer, Tokenizer } from './ml/stages/tokenizer.ts'
export { VectorAssembler } from './ml/stages/vector-assembler.ts'
export { type Classified, Classifier } from './processors/models/classifier.ts'
