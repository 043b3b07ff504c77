import { StreamscoreError } from '../../base/errors.ts'
import { type ClassWeights, softmax } from '../model/class-weights.ts'
import { type ParamTable, param } from '../pipeline/params.ts'
import { type Row, Transformer } from '../pipeline/stage.ts'
import { isVector, type SparseVector } from '../pipeline/vector.ts'

export interface Score {
  /** The number of a class. */
  prediction: number
  /** This and `rawPrediction` have an entry for each class. */
  probability: number[]
  rawPrediction: number[]
}

export interface ClassifierParams {
  featuresCol: string
  labelCol: string
  predictionCol: string
  probabilityCol: string
  rawPredictionCol: string
  thresholds: readonly number[]
}

function areThresholds(value: unknown): boolean {
  if (!Array.isArray(value)) return false
  const valid = value.every((item) => Number.isFinite(item) && item >= 0)
  return value.length !== 1 && valid && value.filter((item) => item === 0).length <= 1
}

export const CLASSIFIER_PARAMS: ParamTable<ClassifierParams> = {
  featuresCol: param.column('the column of feature vectors', 'features'),
  labelCol: param.column("the column of labels, which are the classes' numbers from 0", 'label'),
  predictionCol: param.column('the column for the predicted class', 'prediction'),
  probabilityCol: param.column("the column for the classes' probabilities", 'probability'),
  rawPredictionCol: param.column("the column for the classes' scores, or [-margin, margin]", 'rawPrediction'),
  thresholds: {
    doc: 'if given, the class with the largest ratio of probability to threshold is predicted',
    expects: 'two numbers of 0 or more, or one for each class, of which one at most is 0',
    accepts: areThresholds,
    fallback: [],
  },
}

/** A fitted linear classifier. Unless a subclass has a way of its own, it takes the softmax of the classes' scores. */
export abstract class Classifier<
  Params extends ClassifierParams = ClassifierParams,
> extends Transformer<Params> {
  /** Undefined in a binomial regression, which has one margin in place of a score for each class. */
  abstract readonly weights: ClassWeights | undefined
  /** The objective at the start and after each iteration. Spark does not save it, so an import has none. */
  abstract readonly objectiveHistory: readonly number[]
  abstract readonly numClasses: number
  abstract readonly numFeatures: number

  override get inputs(): readonly string[] {
    return [this.params.featuresCol]
  }

  override get outputs(): readonly string[] {
    return [this.params.rawPredictionCol, this.params.probabilityCol, this.params.predictionCol]
  }

  /** Writes the probabilities that the classes' scores stand for, and gives the predicted class. */
  decide(scores: Float64Array, probability: Float64Array): number {
    softmax(scores, probability)
    const { thresholds } = this.params
    const merits = thresholds.length === 0 ? scores : probability.map((share, k) => share / thresholds[k])
    let best = 0
    for (let k = 1; k < merits.length; k++) if (merits[k] > merits[best]) best = k
    return best
  }

  compute(row: Row): Row {
    const { featuresCol, rawPredictionCol, probabilityCol, predictionCol } = this.params
    const vector = this.read(row, featuresCol, 'a vector of finite numbers', isVector)
    if (vector.size !== this.numFeatures) {
      const message = `${this.uid} was fitted on ${this.numFeatures} features, not ${vector.size}.`
      throw new StreamscoreError('bad-input', message)
    }
    const { rawPrediction, probability, prediction } = this.scoreVector(vector)
    return { [rawPredictionCol]: rawPrediction, [probabilityCol]: probability, [predictionCol]: prediction }
  }

  protected scoreVector({ indices, values }: SparseVector): Score {
    const weights = this.weights as ClassWeights
    const scores = weights.intercepts.map(
      (intercept, k) =>
        indices.reduce((sum, index, i) => sum + values[i] * weights.weightOf(index, k), 0) + intercept,
    )
    const probability = new Float64Array(scores.length)
    const prediction = this.decide(scores, probability)
    return { prediction, probability: [...probability], rawPrediction: [...scores] }
  }

  protected checkThresholds(): void {
    const { length } = this.params.thresholds
    if (length === 0 || length === this.numClasses) return
    const message = `${this.uid} has ${length} thresholds for ${this.numClasses} classes.`
    throw new StreamscoreError('bad-parameter', message)
  }
}
