import { StreamscoreError } from '../../../base/errors.ts'
import type { Learned, StageSpec } from '../../../ml/pipeline/stage.ts'
import { SPARK_CLASSES } from './classes.ts'
import { readRow, readVector } from './linalg.ts'
import { damaged, readData, type SavedStage } from './saved-stage.ts'

export interface ImportedStage {
  spec: StageSpec
  learned: Learned
}

export function unsupported({ uid, className }: SavedStage, problem: string): StreamscoreError {
  return new StreamscoreError(
    'unsupported',
    `The stage ${uid} (${className}) cannot be imported: ${problem}.`,
  )
}

/** One stage for each column, since ours take one. */
function stopWordsRemovers(saved: SavedStage, spec: StageSpec): StageSpec[] {
  const { locale, caseSensitive, inputCols, outputCols } = saved.params
  // Java lower-cases differently in these three languages alone.
  if (!caseSensitive && /^(tr|az|lt)(_|-|$)/i.test(String(locale))) {
    throw unsupported(saved, `its locale, ${locale}, has its own rules of case`)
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

async function coefficientsOf(saved: SavedStage): Promise<Learned> {
  const { numClasses, isMultinomial, interceptVector, coefficientMatrix } = await readData(saved)
  if (isMultinomial) {
    throw unsupported(
      saved,
      `it is multinomial, with ${numClasses} classes, and only binomial models are supported`,
    )
  }
  const intercept = readVector(interceptVector, saved.folder)
  if (intercept.length !== 1) throw damaged(saved.folder, 'it does not have one intercept')
  if (Math.abs(intercept[0]) === Number.POSITIVE_INFINITY)
    throw unsupported(saved, 'it was fitted on one class')
  return {
    coefficients: readRow(coefficientMatrix, saved.folder),
    intercept,
    objectiveHistory: new Float64Array(),
  }
}

/** Our stages for one of Spark's. What would not score exactly as in Spark is refused. */
export async function importStage(saved: SavedStage): Promise<ImportedStage[]> {
  const { className, params, uid, folder } = saved
  const [type, known] = [...SPARK_CLASSES].find(([, { name }]) => name === className) ?? []
  if (type === undefined || known === undefined) {
    throw unsupported(saved, `the supported stages are ${[...SPARK_CLASSES.keys()].join(', ')}`)
  }
  const spec: StageSpec = { type, uid }
  for (const [name, value] of Object.entries(params)) {
    // In Spark an empty name turns an output column off.
    if (known.shared.includes(name)) spec[name] = name.endsWith('Col') && value === '' ? undefined : value
    else if (!known.others.includes(name)) throw unsupported(saved, `its parameter ${name} is unknown`)
  }
  switch (type) {
    case 'StopWordsRemover':
      return stopWordsRemovers(saved, spec).map((each) => ({ spec: each, learned: {} }))
    case 'HashingTF':
      // The variant is no parameter in Spark: its loader goes by the version too.
      return [{ spec: { ...spec, hashVariant: saved.sparkMajor < 3 ? 'spark2' : 'standard' }, learned: {} }]
    case 'IDFModel':
      return [{ spec, learned: await idfOf(saved) }]
    case 'ElementwiseProduct':
      return [{ spec, learned: { factors: readVector(params.scalingVec, folder) } }]
    case 'Normalizer':
      if ((params.p ?? 2) !== 2)
        throw unsupported(saved, `its parameter p is ${params.p}, and only 2 is supported`)
      return [{ spec, learned: {} }]
    case 'LogisticRegressionModel':
      return [{ spec, learned: await coefficientsOf(saved) }]
    default:
      return [{ spec, learned: {} }]
  }
}
