// The backtests behind the `default` preset, and its score beside the baselines.
//
//   npx tsx tools/bench/select-default.ts TRAIN.csv            compares the preset with its neighbours, within TRAIN
//   npx tsx tools/bench/select-default.ts TRAIN.csv TEST.csv   fits on TRAIN and judges on TEST

import { table } from '../../base/text/table.ts'
import { inputOptions, openInput } from '../../cli/options/input.ts'
import type { Values } from '../../cli/options/option.ts'
import { resolveOptions } from '../../cli/options/settings.ts'
import { presetRecipe, type Recipe } from '../../ml/pipeline/recipe.ts'
import type { StageSpec } from '../../ml/pipeline/stage.ts'
import { evaluate, type Judged } from '../../ml/quality/metrics.ts'
import { ExampleCollector, oldestFirst } from '../../ml/training/example-collector.ts'
import { Learner } from '../../ml/training/learner.ts'
import { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Inspection } from '../../schemas/records.ts'

const FOLDS = 4
const FOLD_ROWS = 500
const WINDOWS = [200, 1000, Number.POSITIVE_INFINITY]
/** The words that state the verdict, and ordinance numbers such as 7-38-005. */
const VERDICT = /citation\w*|issued|serious\w*|critical\w*|priority|\d+\s?-\s?\d+\s?-\s?\d+/gi

const dataset = Dataset.chicago
const preset = presetRecipe('default')

async function readLabelled(path: string): Promise<Inspection[]> {
  const { values } = resolveOptions(inputOptions, { flags: {}, env: {}, config: undefined })
  const input = openInput([path], values as Values<typeof inputOptions>, {
    dataset,
    inputColumns: ['violations'],
  })
  const records: Inspection[] = []
  for await (const batch of input.batches()) records.push(...batch)
  return records.filter((record) => dataset.labelOf(record.results) !== null).sort(oldestFirst)
}

function judge(records: Inspection[], probability0Of: (record: Inspection) => number): Judged[] {
  return records.map((record) => {
    const probability0 = probability0Of(record)
    return {
      label: dataset.labelOf(record.results) ?? 1,
      prediction: probability0 < 0.5 ? 1 : 0,
      probability0,
    }
  })
}

function fitAndJudge(recipe: Recipe, train: Inspection[], test: Inspection[]): Judged[] {
  const learner = new Learner(recipe)
  const model = learner.fit(new ExampleCollector(learner).add(train).toExamples())
  return judge(test, (record) => model.score(record).probability[0])
}

function figures(rows: Judged[]): string[] {
  const { accuracy, auc, logLoss } = evaluate(rows)
  return [`${(100 * (accuracy ?? 0)).toFixed(1)}%`, auc?.toFixed(4) ?? '-', logLoss?.toFixed(4) ?? '-']
}

/** The preset with some parameters changed, in the stages of a type or the one that writes a column. */
function changed(which: string, params: Record<string, unknown>): [string, Recipe] {
  const stages = preset.stages.map((stage) =>
    stage.type === which || stage.outputCol === which ? { ...stage, ...params } : stage,
  )
  return [`${which} ${JSON.stringify(params).replace(/["{}]/g, '')}`, { ...preset, stages }]
}

function candidates(): [string, Recipe][] {
  const { regParam, regDecay } = preset.stages.at(-1) as unknown as { regParam: number; regDecay: number }
  /** Keeps the penalty at 4,000 rows, so that only its slope differs. */
  const decaying = (decay: number): Record<string, number> => ({
    regDecay: decay,
    regParam: Number((regParam * 4000 ** (decay - regDecay)).toPrecision(2)),
  })
  // An assembler of one column changes nothing; the scale stands in for a typical text's length.
  const bypass: StageSpec = {
    type: 'VectorAssembler',
    inputCols: ['text_weighted'],
    outputCol: 'text_normalized',
  }
  const unnormalized = changed('text_weighted', { scale: 0.06 })[1].stages.map((stage) =>
    stage.type === 'Normalizer' ? bypass : stage,
  )
  return [
    ['default', preset],
    ['spark', presetRecipe('spark')],
    ['no fields', presetRecipe('default', { ...dataset.spec, fields: [] })],
    ['no normalizer', { ...preset, stages: unnormalized }],
    ['no naive-Bayes weights', changed('NaiveBayesWeighting', { smoothing: 1e9, floor: 1 })[1]],
    ...[1, 3].map((n) => changed('NGram', { n })),
    ...[1, 10].map((minDocFreq) => changed('text_weighted', { minDocFreq })),
    ...[0.3, 3].map((smoothing) => changed('text_weighted', { smoothing })),
    ...[0, 0.5].map((floor) => changed('text_weighted', { floor })),
    ...[0.04, 0.16].map((scale) => changed('fields_weighted', { scale })),
    ...[0.5, 2].map((times) => changed('LogisticRegression', { regParam: regParam * times })),
    ...[0.3, 1].map((decay) => changed('LogisticRegression', decaying(decay))),
    ...[1, 32].map((recency) => changed('LogisticRegression', { recency })),
  ]
}

/** Each of the file's last blocks is judged by a model fitted only on the `window` records before it. */
function backtest(recipe: Recipe, records: Inspection[], window: number): Judged[] {
  return Array.from({ length: FOLDS }, (_, fold) => {
    const cut = records.length - (fold + 1) * FOLD_ROWS
    return fitAndJudge(
      recipe,
      records.slice(Math.max(cut - window, 0), cut),
      records.slice(cut, cut + FOLD_ROWS),
    )
  }).flat()
}

function select(records: Inspection[]): string {
  const rows = candidates().map(([name, recipe]) => {
    const [small, medium, whole] = WINDOWS.map((window) => figures(backtest(recipe, records, window)))
    return [name, ...whole, medium[2], small[2]]
  })
  return table(['change', 'accuracy', 'AUC', 'log loss', 'on 1,000 rows', 'on 200 rows'], rows)
}

function compare(train: Inspection[], test: Inspection[]): string {
  const failRate = (records: Inspection[]): number =>
    records.filter((record) => dataset.labelOf(record.results) === 0).length / records.length
  const cites = (record: Inspection): boolean => /citation/i.test(record.violations)
  const masked = (records: Inspection[]): Inspection[] =>
    records.map((record) => ({ ...record, violations: record.violations.replace(VERDICT, ' ') }))
  const overall = failRate(train)
  const rule = judge(test, (record) => Number(cites(record)))
  return table(
    ['model', 'accuracy', 'AUC', 'log loss'],
    [
      ['always Pass', ...figures(judge(test, () => overall))],
      ['Fail if it says "citation"', ...figures(rule).slice(0, 2), '-'],
      ['spark', ...figures(fitAndJudge(presetRecipe('spark'), train, test))],
      ['default', ...figures(fitAndJudge(preset, train, test))],
      ['default, verdict words masked', ...figures(fitAndJudge(preset, masked(train), masked(test)))],
    ],
  )
}

const [train, test] = await Promise.all(process.argv.slice(2, 4).map(readLabelled))
if (train === undefined || (test === undefined && train.length <= (FOLDS + 1) * FOLD_ROWS)) {
  console.error(
    `Usage: select-default.ts TRAIN [TEST]. Backtests need ${(FOLDS + 1) * FOLD_ROWS} labelled rows.`,
  )
  process.exit(2)
}
console.log(test === undefined ? select(train) : compare(train, test))
