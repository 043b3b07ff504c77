import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { StreamscoreError } from '../../../base/errors.ts'
import { fileError } from '../../../base/file-error.ts'
import type { Model } from '../../../ml/model/model.ts'
import type { Transformer } from '../../../ml/pipeline/stage.ts'
import { Classifier } from '../../../ml/stages/classifier.ts'
import { CountVectorizerModel } from '../../../ml/stages/count-vectorizer.ts'
import { HashingTF } from '../../../ml/stages/hashing-tf.ts'
import { IDFModel } from '../../../ml/stages/idf.ts'
import type { LogisticRegressionModel } from '../../../ml/stages/logistic-regression.ts'
import { NaiveBayesModel } from '../../../ml/stages/naive-bayes.ts'
import { RegexTokenizer } from '../../../ml/stages/tokenizer.ts'
import { WeightingModel } from '../../../ml/stages/weighting.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { INDEX_TO_STRING, PIPELINE_MODEL, SPARK_CLASSES } from './classes.ts'
import { denseVector, sparseRows, sparseVector } from './linalg.ts'
import { listOf, MATRIX, oneRowFile, VECTOR } from './parquet.ts'
import { stageFolder } from './saved-stage.ts'

interface ExportedStage {
  className: string
  uid: string
  params: Record<string, unknown>
  data?: Uint8Array
  /** Spark chooses the hash variant by the version that a HashingTF claims. */
  sparkVersion?: string
}

const SPARK_2 = '2.4.0'
const SPARK_3 = '3.0.0'
const DOUBLE_PARAMS = ['regParam', 'elasticNetParam', 'tol', 'threshold', 'thresholds', 'minTF']

/** Spark refuses `0` where it expects `0.0`, and JSON.stringify cannot write that. */
function doubleJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(doubleJson).join(',')}]`
  return /^\d+$/.test(String(value)) ? `${value}.0` : String(value)
}

function metadataOf({ className, uid, params }: ExportedStage, sparkVersion: string): string {
  const paramMap = Object.entries(params)
    .filter(([, value]) => value !== undefined)
    .map(
      ([name, value]) =>
        `"${name}":${DOUBLE_PARAMS.includes(name) ? doubleJson(value) : JSON.stringify(value)}`,
    )
  const head = JSON.stringify({
    class: className,
    timestamp: Date.now(),
    sparkVersion,
    uid,
    defaultParamMap: {},
  })
  return `${head.slice(0, -1)},"paramMap":{${paramMap.join(',')}}}\n`
}

type Own = Pick<ExportedStage, 'params' | 'data'>

function matrixOf(stage: Classifier): unknown {
  const { weights, numFeatures } = stage
  if (weights) return sparseRows(weights.numClasses, numFeatures, (label) => weights.coefficientsOf(label))
  return sparseRows(1, numFeatures, () => (stage as LogisticRegressionModel).coefficients)
}

function exportRegression(stage: LogisticRegressionModel, examples: number): Own {
  const { threshold, thresholds, weightCol, regParam, regDecay } = stage.params
  return {
    params: {
      regParam: regParam / Math.max(examples, 1) ** regDecay,
      weightCol: weightCol || undefined,
      // Spark refuses to score when both are set and disagree.
      threshold: thresholds.length > 0 ? undefined : threshold,
    },
    data: oneRowFile({
      numClasses: ['integer', stage.numClasses],
      numFeatures: ['integer', stage.numFeatures],
      interceptVector: [VECTOR, denseVector(stage.interceptVector)],
      coefficientMatrix: [MATRIX, matrixOf(stage)],
      isMultinomial: ['boolean', stage.weights !== undefined],
    }),
  }
}

function exportNaiveBayes(stage: NaiveBayesModel): Own {
  return {
    params: { modelType: 'multinomial' },
    data: oneRowFile({
      pi: [VECTOR, denseVector(stage.weights.intercepts)],
      theta: [MATRIX, matrixOf(stage)],
      // Only the Gaussian model has variances.
      sigma: [MATRIX, sparseRows(0, 0, () => new Float64Array())],
    }),
  }
}

function exportStage(stage: Transformer, examples: number): ExportedStage {
  // Spark has no naive-Bayes weighting, but once fitted it is only a factor for each feature.
  const isProduct = stage instanceof WeightingModel && !(stage instanceof IDFModel)
  const known = SPARK_CLASSES.get(isProduct ? 'ElementwiseProduct' : stage.type)
  if (!known) {
    const advice = 'To export a model, fit it with --preset default or --preset spark.'
    throw new StreamscoreError(
      'unsupported',
      `Spark has no stage like ${stage.uid} (${stage.type}). ${advice}`,
    )
  }
  const params = Object.fromEntries(
    Object.entries(stage.params).filter(([name]) => known.shared.includes(name)),
  )
  const exported: ExportedStage = { className: known.name, uid: stage.uid, params }
  if (isProduct) params.scalingVec = sparseVector(stage.factors)
  if (stage instanceof HashingTF)
    exported.sparkVersion = stage.params.hashVariant === 'spark2' ? SPARK_2 : SPARK_3
  if (stage instanceof IDFModel) {
    exported.data = oneRowFile({
      idf: [VECTOR, denseVector(stage.factors)],
      docFreq: [listOf('long'), Array.from(stage.docFreq, BigInt)],
      numDocs: ['long', BigInt(stage.numDocs)],
    })
  }
  if (stage instanceof CountVectorizerModel) {
    exported.data = oneRowFile({ vocabulary: [listOf('string'), stage.params.vocabulary] })
  }
  if (!(stage instanceof Classifier)) return exported
  if (stage.params.thresholds.length === 0) params.thresholds = undefined
  const own =
    stage instanceof NaiveBayesModel
      ? exportNaiveBayes(stage)
      : exportRegression(stage as LogisticRegressionModel, examples)
  return { ...exported, params: { ...params, ...own.params }, data: own.data }
}

/** Classes other than the tutorial's travel as an IndexToString, which an import reads back. */
function classNames({ dataset, classifier }: Model): ExportedStage[] {
  if (isDeepStrictEqual(dataset.classes, Dataset.chicago.classes)) return []
  const params = {
    inputCol: classifier.params.predictionCol,
    outputCol: 'predictedLabel',
    labels: dataset.classes,
  }
  return [{ className: INDEX_TO_STRING, uid: 'IndexToString_classes', params }]
}

async function writeStage(folder: string, stage: ExportedStage, sparkVersion: string): Promise<void> {
  const write = async (kind: string, name: string, content: string | Uint8Array): Promise<void> => {
    await mkdir(join(folder, kind), { recursive: true })
    await writeFile(join(folder, kind, name), content)
    await writeFile(join(folder, kind, '_SUCCESS'), '')
  }
  await write('metadata', 'part-00000', metadataOf(stage, stage.sparkVersion ?? sparkVersion))
  if (stage.data) await write('data', 'part-00000.snappy.parquet', stage.data)
}

/** Spark's tokenizers do not normalize Unicode, so its text must come in the form that ours would give it. */
export function normalFormOf({ pipeline }: Model): string | undefined {
  const tokenizers = pipeline.stages.filter((stage) => stage instanceof RegexTokenizer)
  return tokenizers.map(({ params }) => params.normalization).find((form) => form !== 'none')
}

/** Writes a folder for Spark's `PipelineModel.load`, whole or not at all. It must be new or empty. */
export async function exportModel(model: Model, folder: string): Promise<void> {
  if ((await readdir(folder).catch(() => [])).length > 0) {
    throw new StreamscoreError('conflict', `${folder} is not empty. Remove it, or choose another folder.`)
  }
  const stages = [
    ...model.pipeline.stages.map((stage) => exportStage(stage, model.examples)),
    ...classNames(model),
  ]
  const version = stages.find((stage) => stage.sparkVersion)?.sparkVersion ?? SPARK_3
  const params = { stageUids: stages.map((stage) => stage.uid) }
  const draft = `${resolve(folder)}.${process.pid}.tmp`
  try {
    await writeStage(draft, { className: PIPELINE_MODEL, uid: 'PipelineModel_streamscore', params }, version)
    for (const [i, stage] of stages.entries()) {
      await writeStage(stageFolder(draft, i, stages.length, stage.uid), stage, version)
    }
    await rename(draft, folder)
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => {})
    throw fileError('write', folder, error)
  }
}
