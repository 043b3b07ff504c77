import type { ClassWeights } from '../model/class-weights.ts'
import type { Given } from '../pipeline/params.ts'
import type { Learned } from '../pipeline/stage.ts'
import { CLASSIFIER_PARAMS, Classifier, type ClassifierParams } from './classifier.ts'

/** Multinomial naive Bayes, as Spark fitted it. Its weights are log likelihoods, and its intercepts log priors. */
export class NaiveBayesModel extends Classifier {
  readonly weights: ClassWeights
  readonly objectiveHistory: readonly number[] = []
  readonly numClasses: number
  readonly numFeatures: number

  constructor(given: Given<ClassifierParams>, weights: ClassWeights) {
    super('NaiveBayesModel', CLASSIFIER_PARAMS, given)
    this.weights = weights
    this.numClasses = weights.numClasses
    this.numFeatures = weights.numFeatures
    this.checkThresholds()
  }

  override get learned(): Learned {
    return this.weights.learned
  }
}
