import { StreamscoreError } from '../../../base/errors.ts'
import type { LogisticParams } from '../../../ml/training/logistic/params.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { INDEX_TO_STRING, STRING_INDEXER } from './classes.ts'
import { unsupported } from './import-stage.ts'
import { damaged, readData, type SavedStage } from './saved-stage.ts'

/** What Spark knew of the label: the names of classes 0 and 1, and perhaps the column that held them. */
interface Naming {
  classes: [string, string]
  column?: string
}

export function isLabelStage({ className }: SavedStage): boolean {
  return className === STRING_INDEXER || className === INDEX_TO_STRING
}

function twoClasses(saved: SavedStage, labels: unknown): [string, string] {
  if (!Array.isArray(labels) || labels.some((label) => typeof label !== 'string')) {
    throw damaged(saved.folder, 'it has no labels')
  }
  if (labels.length !== 2)
    throw unsupported(saved, `it has ${labels.length} labels, and a model has two classes`)
  return [labels[0], labels[1]]
}

async function indexerNaming(saved: SavedStage, labelCol: string): Promise<Naming> {
  const { inputCol, outputCol, inputCols = [inputCol], outputCols = [outputCol] } = saved.params
  const at = Array.isArray(outputCols) ? outputCols.indexOf(labelCol) : -1
  if (at < 0) throw unsupported(saved, 'only a StringIndexer that makes the label is supported')
  // Spark 2 saved one list of labels, and later versions save a list for each column.
  const { labels, labelsArray } = await readData(saved)
  const classes = twoClasses(saved, Array.isArray(labelsArray) ? labelsArray[at] : labels)
  return { classes, column: String((inputCols as unknown[])[at]) }
}

/** The indexer decides what the classes mean. An IndexToString only names them, so it comes second. */
async function namingOf(
  stages: SavedStage[],
  { labelCol, predictionCol }: LogisticParams,
): Promise<Naming | undefined> {
  const indexers = stages.filter((stage) => stage.className === STRING_INDEXER)
  const [indexed] = await Promise.all(indexers.map((stage) => indexerNaming(stage, labelCol)))
  const namer = stages.find(({ params }) => params.inputCol === predictionCol && params.labels !== undefined)
  return indexed ?? (namer && { classes: twoClasses(namer, namer.params.labels) })
}

/** The data set of an imported model. Its classes keep Spark's order, so its predictions keep Spark's numbers. */
export async function importDataset(
  stages: SavedStage[],
  classifier: LogisticParams,
  given: Dataset | undefined,
): Promise<Dataset> {
  const naming = await namingOf(stages, classifier)
  if (naming === undefined) return given ?? Dataset.chicago
  const { classes, column = 'results' } = naming
  if (given) {
    if (classes.every((name, i) => given.labelOf(name) !== 1 - i)) return given
    const message = `Spark's classes 0 and 1 are ${classes.join(' and ')}, so list the data set's in that order.`
    throw new StreamscoreError('bad-config', message)
  }
  const { chicago } = Dataset
  const pass = classes.find((name) => name.toLowerCase() === 'pass')
  const isChicago = pass !== undefined && classes.some((name) => chicago.labelOf(name) === 0)
  const values = isChicago ? { [pass]: ['Pass w/ Conditions'] } : undefined
  return new Dataset({ classes, label: { column, values } })
}
