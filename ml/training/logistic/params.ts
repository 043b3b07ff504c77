import { type ParamTable, param } from '../../pipeline/params.ts'
import { CLASSIFIER_PARAMS, type ClassifierParams } from '../../stages/classifier.ts'

export interface LogisticParams extends ClassifierParams {
  weightCol: string
  regParam: number
  elasticNetParam: number
  maxIter: number
  tol: number
  fitIntercept: boolean
  standardization: boolean
  threshold: number
  family: 'auto' | 'binomial' | 'multinomial'
  solver: 'spark' | 'spark2' | 'converge'
  regDecay: number
  recency: number
  maxWeights: number
}

const { featuresCol, labelCol, thresholds, ...outputColumns } = CLASSIFIER_PARAMS

// The order is that of a saved stage's parameters.
export const LOGISTIC_PARAMS: ParamTable<LogisticParams> = {
  featuresCol,
  labelCol,
  weightCol: param.text("the column of the rows' weights, if there is one", ''),
  ...outputColumns,
  regParam: param.number('the strength of the penalty', 0, 0),
  elasticNetParam: param.number("the penalty's share of L1; the rest is L2", 0, 0, 1),
  maxIter: param.integer('the most iterations to run', 100, 0),
  tol: param.number('the relative change at which fitting stops', 1e-6, 0),
  fitIntercept: param.flag('whether the model has an intercept', true),
  standardization: param.flag('whether the penalty applies to features scaled to unit variance', true),
  threshold: param.number(
    'of two classes, class 1 is predicted when its probability is above this',
    0.5,
    0,
    1,
  ),
  thresholds,
  family: {
    ...param.choice('auto is binomial for two classes, and multinomial for more', [
      'auto',
      'binomial',
      'multinomial',
    ]),
    recent: true,
  },
  solver: param.choice("Spark's own steps (3.2 and later, or before), or the quickest way to the optimum", [
    'spark',
    'spark2',
    'converge',
  ]),
  regDecay: param.number('regParam is divided by the number of rows to this power', 0, 0, 1),
  recency: param.number('how many times the last row outweighs the first', 1, 1, 1e6),
  maxWeights: {
    ...param.integer(
      'above 0, a multinomial fit leaves out the rarest features to keep classes times features within this',
      0,
      0,
    ),
    recent: true,
  },
}
