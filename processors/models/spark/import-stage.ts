import { StreamscoreError } from '../../../base/errors.ts'
import type { Learned, StageSpec } from '../../../ml/pipeline/stage.ts'
import { MAX_CLASSES } from '../../../schemas/dataset/labels.ts'
import { SPARK_CLASSES } from './classes.ts'
import { readClassWeights, readRow, readVector } from './linalg.ts'
import { damaged, readData, type SavedStage } from './saved-stage.ts'

export interface ImportedStage {
  spec: StageSpec
  learned: Learned
}

const REFIT = 'Fit the pipeline again without it, or fit the same rows with streamscore fit'

export function unsupported(
  { uid, className }: SavedStage,
  problem: string,
  advice: string = REFIT,
): StreamscoreError {
  return new StreamscoreError(
    'unsupported',
    `The stage ${uid} (${className}) cannot be imported: ${problem}. ${advice}.`,
  )
}

function unknownStage(saved: SavedStage): StreamscoreError {
  const { className } = saved
  if (
    /^org\.apache\.spark\.ml\.\w+\.(LogisticRegression|NaiveBayes|IDF|CountVectorizer|StringIndexer)$/.test(
      className,
    )
  ) {
    return unsupported(saved, 'it is not fitted', 'In Spark, save what its fit() returns')
  }
  if (className.includes('.classification.')) {
    const advice = 'Fit one of those on the same features, or fit the same rows with streamscore fit'
    return unsupported(saved, 'the supported classifiers are LogisticRegression and NaiveBayes', advice)
  }
  return unsupported(saved, `the supported stages are ${[...SPARK_CLASSES.keys()].join(', ')}`)
}

/** One stage for each column, since ours take one. */
function stopWordsRemovers(saved: SavedStage, spec: StageSpec): StageSpec[] {
  const { locale, caseSensitive, inputCols, outputCols } = saved.params
  // Java lower-cases differently in these three languages alone.
  if (!caseSensitive && /^(tr|az|lt)(_|-|$)/i.test(String(locale))) {
    throw unsupported(
      saved,
      `its locale, ${locale}, has its own rules of case`,
      'Fit it again with caseSensitive set, or another locale',
    )
  }
  if (!Array.isArray(inputCols) || !Array.isArray(outputCols)) return [spec]
  return inputCols.map((inputCol, i) => ({
    ...spec,
    uid: `${spec.uid}_${i}`,
    inputCol,
    outputCol: outputCols[i],
  }))
}

async function idfOf(saved: SavedStage): Promise<Learned> {
  const { idf, docFreq, numDocs } = await readData(saved)
  const factors = readVector(idf, saved.folder)
  return {
    factors,
    docFreq: Array.isArray(docFreq) ? Float64Array.from(docFreq, Number) : new Float64Array(factors.length),
    numDocs: Float64Array.of(Number(numDocs ?? 0)),
  }
}

async function vocabularyOf(saved: SavedStage): Promise<unknown> {
  const { vocabulary } = await readData(saved)
  if (!Array.isArray(vocabulary)) throw damaged(saved.folder, 'it has no vocabulary')
  return vocabulary
}

function checkClasses(saved: SavedStage, classes: number, intercepts: Float64Array): void {
  if (classes < 2 || intercepts.some((intercept) => Math.abs(intercept) === Number.POSITIVE_INFINITY)) {
    throw unsupported(saved, 'it was fitted on one class', 'Fit it on rows of two classes or more')
  }
  if (classes > MAX_CLASSES) {
    throw unsupported(saved, `it has ${classes} classes`, `Fit it on ${MAX_CLASSES} or fewer`)
  }
}

async function coefficientsOf(saved: SavedStage): Promise<Learned> {
  const { isMultinomial, interceptVector, coefficientMatrix } = await readData(saved)
  const intercepts = readVector(interceptVector, saved.folder)
  const objectiveHistory = new Float64Array()
  checkClasses(saved, isMultinomial ? intercepts.length : 2, intercepts)
  if (isMultinomial)
    return { ...readClassWeights(coefficientMatrix, intercepts, saved.folder).learned, objectiveHistory }
  if (intercepts.length !== 1) throw damaged(saved.folder, 'it does not have one intercept')
  return { coefficients: readRow(coefficientMatrix, saved.folder), intercept: intercepts, objectiveHistory }
}

async function likelihoodsOf(saved: SavedStage): Promise<Learned> {
  const { modelType = 'multinomial' } = saved.params
  if (modelType !== 'multinomial') {
    throw unsupported(saved, `its modelType is ${modelType}`, 'Fit it again with the modelType multinomial')
  }
  const { pi, theta } = await readData(saved)
  const priors = readVector(pi, saved.folder)
  checkClasses(saved, priors.length, priors)
  const weights = readClassWeights(theta, priors, saved.folder)
  if (weights.table.includes(Number.NEGATIVE_INFINITY)) {
    throw unsupported(saved, 'some of its likelihoods are 0', 'Fit it again with a smoothing above 0')
  }
  return weights.learned
}

/** Our stages for one of Spark's. What would not score exactly as in Spark is refused. */
export async function importStage(saved: SavedStage): Promise<ImportedStage[]> {
  const { className, params, uid, folder } = saved
  const [type, known] = [...SPARK_CLASSES].find(([, { name }]) => name === className) ?? []
  if (type === undefined || known === undefined) throw unknownStage(saved)
  const spec: StageSpec = { type, uid }
  for (const [name, value] of Object.entries(params)) {
    // In Spark an empty name turns an output column off.
    if (known.shared.includes(name)) spec[name] = name.endsWith('Col') && value === '' ? undefined : value
    else if (!known.others.includes(name))
      throw unsupported(saved, `its parameter ${name} is unknown`, 'Save the model with Spark 4.3 or earlier')
  }
  switch (type) {
    case 'StopWordsRemover':
      return stopWordsRemovers(saved, spec).map((each) => ({ spec: each, learned: {} }))
    case 'HashingTF':
      // The variant is no parameter in Spark: its loader goes by the version too.
      return [{ spec: { ...spec, hashVariant: saved.sparkMajor < 3 ? 'spark2' : 'standard' }, learned: {} }]
    case 'CountVectorizerModel':
      return [{ spec: { ...spec, vocabulary: await vocabularyOf(saved) }, learned: {} }]
    case 'NaiveBayesModel':
      return [{ spec, learned: await likelihoodsOf(saved) }]
    case 'IDFModel':
      return [{ spec, learned: await idfOf(saved) }]
    case 'ElementwiseProduct':
      return [{ spec, learned: { factors: readVector(params.scalingVec, folder) } }]
    case 'Normalizer':
      if ((params.p ?? 2) !== 2)
        throw unsupported(
          saved,
          `its parameter p is ${params.p}, and only 2 is supported`,
          'Fit it again with p set to 2',
        )
      return [{ spec, learned: {} }]
    case 'LogisticRegressionModel':
      return [{ spec, learned: await coefficientsOf(saved) }]
    default:
      return [{ spec, learned: {} }]
  }
}
