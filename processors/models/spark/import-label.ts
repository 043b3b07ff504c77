import { StreamscoreError } from '../../../base/errors.ts'
import { listOf } from '../../../base/text/list.ts'
import type { Classifier } from '../../../ml/stages/classifier.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { numberNames } from '../../../schemas/dataset/labels.ts'
import { INDEX_TO_STRING, STRING_INDEXER } from './classes.ts'
import { unsupported } from './import-stage.ts'
import { damaged, readData, type SavedStage } from './saved-stage.ts'

/** What Spark knew of the label: the names of the classes, and perhaps the column that held them. */
interface Naming {
  classes: string[]
  column?: string
}

/** Spark's name for the class that a StringIndexer adds when it keeps invalid labels. */
const UNKNOWN = '__unknown'
const CONDITIONAL_PASS = 'Pass w/ Conditions'

export function isLabelStage({ className }: SavedStage): boolean {
  return className === STRING_INDEXER || className === INDEX_TO_STRING
}

function classesOf(saved: SavedStage, labels: unknown, { numClasses }: Classifier): string[] {
  if (!Array.isArray(labels) || labels.some((label) => typeof label !== 'string')) {
    throw damaged(saved.folder, 'it has no labels')
  }
  if (labels.length === numClasses) return labels
  if (labels.length + 1 === numClasses && saved.params.handleInvalid === 'keep') return [...labels, UNKNOWN]
  const problem = `it has ${labels.length} labels, and the classifier has ${numClasses} classes`
  throw unsupported(saved, problem, 'Fit both on the same rows, or save the pipeline without it')
}

async function indexerNaming(saved: SavedStage, classifier: Classifier): Promise<Naming> {
  const { inputCol, outputCol, inputCols = [inputCol], outputCols = [outputCol] } = saved.params
  const at = Array.isArray(outputCols) ? outputCols.indexOf(classifier.params.labelCol) : -1
  if (at < 0) {
    const advice =
      'Make that feature with a Tokenizer and a CountVectorizer, or fit the rows with streamscore fit'
    throw unsupported(saved, 'only a StringIndexer that makes the label is supported', advice)
  }
  // Spark 2 saved one list of labels, and later versions save a list for each column.
  const { labels, labelsArray } = await readData(saved)
  const classes = classesOf(saved, Array.isArray(labelsArray) ? labelsArray[at] : labels, classifier)
  return { classes, column: String((inputCols as unknown[])[at]) }
}

/** The indexer decides what the classes mean. An IndexToString only names them, so it comes second. */
async function namingOf(stages: SavedStage[], classifier: Classifier): Promise<Naming | undefined> {
  const indexers = stages.filter((stage) => stage.className === STRING_INDEXER)
  const [indexed] = await Promise.all(indexers.map((stage) => indexerNaming(stage, classifier)))
  const { predictionCol } = classifier.params
  const namer = stages.find(({ params }) => params.inputCol === predictionCol && params.labels !== undefined)
  return indexed ?? (namer && { classes: classesOf(namer, namer.params.labels, classifier) })
}

/** The data set that was given, if it has Spark's classes in Spark's order. It may leave out the last, UNKNOWN. */
function checked(given: Dataset, classes: readonly string[]): Dataset {
  const isShort = classes.at(-1) === UNKNOWN && given.classes.length === classes.length - 1
  const dataset = isShort ? new Dataset({ ...given.spec, classes: [...given.classes, UNKNOWN] }) : given
  if (
    dataset.classes.length === classes.length &&
    classes.every((name, i) => (dataset.labelOf(name) ?? i) === i)
  ) {
    return dataset
  }
  const names = listOf(classes)
  throw new StreamscoreError(
    'bad-config',
    `Spark's classes are ${names}, so list the data set's in that order.`,
  )
}

/**
 * The data set of an imported model, or undefined if nothing tells of one. Its classes keep Spark's order, so its
 * predictions keep Spark's numbers.
 */
export async function importDataset(
  stages: SavedStage[],
  classifier: Classifier,
  given: Dataset | undefined,
): Promise<Dataset | undefined> {
  const naming = await namingOf(stages, classifier)
  if (naming === undefined)
    return given?.isAuto ? given.withClasses(numberNames(classifier.numClasses)) : given
  const { classes, column = 'results' } = naming
  if (given) return given.isAuto ? given.withClasses(classes) : checked(given, classes)
  const find = (wanted: string): string | undefined =>
    classes.find((name) => name.toLowerCase() === wanted.toLowerCase())
  const pass = find('Pass')
  const values = pass && find('Fail') && !find(CONDITIONAL_PASS) ? { [pass]: [CONDITIONAL_PASS] } : undefined
  // To Spark any other value of the column is a mistake. Chicago's results have others, which are no labels.
  const auto = (classes.length > 2 && !(pass && find('Fail'))) || undefined
  return new Dataset({ classes, auto, label: { column, values } })
}
