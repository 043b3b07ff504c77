// The comparisons behind the `general` preset. Give it training files only, with the columns text and label.
//
//   npx tsx tools/bench/select-general.ts TRAIN.csv...
import { table } from '../../base/text/table.ts'
import { hashId } from '../../ml/model/id-set.ts'
import { presetRecipe, type Recipe } from '../../ml/pipeline/recipe.ts'
import { judge, measure } from '../../ml/quality/measures.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import { Learner } from '../../ml/training/learner.ts'
import { parseDataset } from '../../schemas/dataset/description.ts'
import { type Inspection, inspection } from '../../schemas/records.ts'
import { readLabelledTexts } from './labelled-texts.ts'

/** The rows are dealt into five parts, and three of those are each judged by a model fitted on the other four. */
const PARTS = 5
const JUDGED_PARTS = [0, 1, 2]

const preset = presetRecipe('general', parseDataset({ classes: 'auto' }))

/** The parameters to change, by a stage's type or the column that it writes. */
const CHANGES: Record<string, Record<string, object>> = {
  none: {},
  'no characters': { characters_weighted: { scale: 0 } },
  'no words': { terms_weighted: { scale: 0 } },
  'words weigh as characters do': { terms_weighted: { scale: 1 } },
  'up to 3 characters': { characters: { maxN: 3 } },
  'up to 5 characters': { characters: { maxN: 5 } },
  'only features in 2 rows or more': { IDF: { minDocFreq: 2 } },
  'no floor under the IDF': { IDF: { floor: 0 } },
  'half the penalty': { LogisticRegression: { regParam: 0.02 } },
  'twice the penalty': { LogisticRegression: { regParam: 0.08 } },
}

function changed(change: Record<string, object>): Recipe {
  const stages = preset.stages.map((stage) => ({
    ...stage,
    ...change[stage.type],
    ...change[String(stage.outputCol)],
  }))
  return { ...preset, stages }
}

function validate(recipe: Recipe, records: readonly Inspection[]): string[] {
  const partOf = ({ id }: Inspection): number => hashId(id)[0] % PARTS
  const learner = new Learner(recipe)
  const judged = JUDGED_PARTS.flatMap((part) => {
    const others = records.filter((record) => partOf(record) !== part)
    const model = learner.fit(new ExampleCollector(learner).add(others).toExamples())
    return records
      .filter((record) => partOf(record) === part)
      .map((record) => judge(model.dataset.judgedLabelOf(record.results) as number, model.score(record)))
  })
  const { accuracy, logLoss } = measure(judged, new Set(records.map(({ results }) => results)).size)
  return [`${(100 * (accuracy ?? 0)).toFixed(1)}%`, logLoss?.toFixed(3) ?? '-']
}

for (const path of process.argv.slice(2)) {
  const records = readLabelledTexts(path).map(({ text, label }, i) =>
    inspection({ id: String(i), violations: text, results: label }),
  )
  const rows = Object.entries(CHANGES).map(([name, change]) => [name, ...validate(changed(change), records)])
  console.log(`${path}\n${table(['change', 'accuracy', 'log loss'], rows)}\n`)
}
