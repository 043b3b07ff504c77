import { type ParamTable, param } from '../../pipeline/params.ts'

export interface LogisticParams {
  featuresCol: string
  labelCol: string
  weightCol: string
  predictionCol: string
  probabilityCol: string
  rawPredictionCol: string
  regParam: number
  elasticNetParam: number
  maxIter: number
  tol: number
  fitIntercept: boolean
  standardization: boolean
  threshold: number
  thresholds: readonly number[]
  solver: 'spark' | 'spark2' | 'converge'
  regDecay: number
  recency: number
}

function areThresholds(value: unknown): boolean {
  if (!Array.isArray(value)) return false
  const valid = value.every((item) => Number.isFinite(item) && item >= 0)
  return value.length === 0 || (value.length === 2 && valid && value[0] + value[1] > 0)
}

export const LOGISTIC_PARAMS: ParamTable<LogisticParams> = {
  featuresCol: param.column('the column of feature vectors', 'features'),
  labelCol: param.column('the column of labels, 0 or 1', 'label'),
  weightCol: param.text("the column of the rows' weights, if there is one", ''),
  predictionCol: param.column('the column for the predicted class', 'prediction'),
  probabilityCol: param.column("the column for the classes' probabilities", 'probability'),
  rawPredictionCol: param.column('the column for [-margin, margin]', 'rawPrediction'),
  regParam: param.number('the strength of the penalty', 0, 0),
  elasticNetParam: param.number("the penalty's share of L1; the rest is L2", 0, 0, 1),
  maxIter: param.integer('the most iterations to run', 100, 0),
  tol: param.number('the relative change at which fitting stops', 1e-6, 0),
  fitIntercept: param.flag('whether the model has an intercept', true),
  standardization: param.flag('whether the penalty applies to features scaled to unit variance', true),
  threshold: param.number('class 1 is predicted when its probability is above this', 0.5, 0, 1),
  thresholds: {
    doc: 'if given, the class with the larger ratio of probability to threshold is predicted',
    expects: 'two numbers of 0 or more, not both 0',
    accepts: areThresholds,
    fallback: [],
  },
  solver: param.choice("Spark's own steps (3.2 and later, or before), or the quickest way to the optimum", [
    'spark',
    'spark2',
    'converge',
  ]),
  regDecay: param.number('regParam is divided by the number of rows to this power', 0, 0, 1),
  recency: param.number('how many times the last row outweighs the first', 1, 1, 1e6),
}
