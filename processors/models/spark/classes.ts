const FEATURE = 'org.apache.spark.ml.feature'
const COLUMNS = ['inputCol', 'outputCol']
const CLASSIFIER = [
  'featuresCol',
  'labelCol',
  'predictionCol',
  'probabilityCol',
  'rawPredictionCol',
  'thresholds',
]

export const PIPELINE_MODEL = 'org.apache.spark.ml.PipelineModel'
export const STRING_INDEXER = `${FEATURE}.StringIndexerModel`
export const INDEX_TO_STRING = `${FEATURE}.IndexToString`

export interface SparkClass {
  /** The class's full name, which ends in our stage's type. */
  name: string
  /** The parameters that mean the same to Spark and to us. */
  shared: readonly string[]
  /** Spark's other parameters. The importer deals with each, or it has no effect on a score. */
  others: readonly string[]
}

function feature(type: string, shared: string[], others: string[] = []): [string, SparkClass] {
  return [type, { name: `${FEATURE}.${type}`, shared, others }]
}

/** Spark's counterpart of each of our fitted stages, by type. */
export const SPARK_CLASSES: ReadonlyMap<string, SparkClass> = new Map([
  feature('Tokenizer', COLUMNS),
  feature('RegexTokenizer', [...COLUMNS, 'pattern', 'gaps', 'minTokenLength', 'toLowercase']),
  feature(
    'StopWordsRemover',
    [...COLUMNS, 'stopWords', 'caseSensitive'],
    ['locale', 'inputCols', 'outputCols'],
  ),
  feature('NGram', [...COLUMNS, 'n']),
  feature('HashingTF', [...COLUMNS, 'numFeatures', 'binary']),
  feature('CountVectorizerModel', [...COLUMNS, 'minTF', 'binary'], ['vocabSize', 'minDF', 'maxDF']),
  feature('IDFModel', [...COLUMNS, 'minDocFreq']),
  feature('ElementwiseProduct', COLUMNS, ['scalingVec']),
  feature('Normalizer', COLUMNS, ['p']),
  feature('VectorAssembler', ['inputCols', 'outputCol'], ['handleInvalid']),
  [
    'LogisticRegressionModel',
    {
      name: 'org.apache.spark.ml.classification.LogisticRegressionModel',
      shared: [
        ...CLASSIFIER,
        ...['regParam', 'elasticNetParam', 'maxIter', 'tol', 'fitIntercept', 'standardization'],
        ...['weightCol', 'threshold', 'family'],
      ],
      others: [
        ...['aggregationDepth', 'maxBlockSizeInMB'],
        ...['lowerBoundsOnCoefficients', 'upperBoundsOnCoefficients'],
        ...['lowerBoundsOnIntercepts', 'upperBoundsOnIntercepts'],
      ],
    },
  ],
  [
    'NaiveBayesModel',
    {
      name: 'org.apache.spark.ml.classification.NaiveBayesModel',
      shared: CLASSIFIER,
      others: ['modelType', 'smoothing', 'weightCol'],
    },
  ],
])
