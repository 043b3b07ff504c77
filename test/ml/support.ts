import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { parse } from 'csv-parse/sync'
import { customRecipe, presetRecipe } from '../../ml/pipeline/recipe.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import { Learner } from '../../ml/training/learner.ts'
import { Dataset } from '../../schemas/dataset/dataset.ts'
import { inspection } from '../../schemas/records.ts'
import { shared } from '../support/needs.ts'

export function readCsv(path) {
  return parse(readFileSync(path), { columns: true, bom: true })
}

export function readInspections(path) {
  return readCsv(path).map((row) =>
    inspection({
      id: row['Inspection ID'],
      date: row['Inspection Date'].replace(/(.+)\/(.+)\/(.+)/, '$3-$1-$2'),
      violations: row.Violations,
      results: row.Results,
      inspectionType: row['Inspection Type'],
      facilityType: row['Facility Type'],
      risk: row.Risk,
    }),
  )
}

export function chicago(years) {
  return readInspections(shared(`data/chicago/inspections-${years}.csv`))
}

export function fixture(path) {
  return fileURLToPath(new URL(`../fixtures/${path}`, import.meta.url))
}

/** The labelled rows of the synthetic file that Spark was run on. */
export const synthetic = readInspections(fixture('spark-parity/synthetic.csv')).filter(
  (record) => Dataset.chicago.labelOf(record.results) !== null,
)

/** In the order of Spark's StringIndexer, commonest first. */
export const THREE_RESULTS = {
  ...Dataset.chicago.spec,
  classes: ['Pass', 'Fail', 'Pass w/ Conditions'],
  label: { column: 'results' },
}

export function recipeOf(stages, dataset = Dataset.chicago.spec) {
  return customRecipe(stages, dataset)
}

/** The tutorial's stages, with some parameters of the last two changed. */
export function tutorial(hashing = {}, regression = {}) {
  const [tokenizer, hashingTf, logistic] = presetRecipe('spark').stages
  return recipeOf([tokenizer, { ...hashingTf, ...hashing }, { ...logistic, ...regression }])
}

/** Records as the library's rows. */
export function rowsOf(records, dataset = Dataset.chicago) {
  return records.map((record) => ({ ...record, label: dataset.labelOf(record.results) }))
}

export function probabilities(model, records) {
  return records.map((record) => model.score(record).probability[0])
}

export function train(recipe, records, options = {}) {
  const learner = new Learner(recipe)
  const prepared = records.map((record) => learner.dataset.prepare(record))
  return learner.fit(new ExampleCollector(learner).add(prepared).toExamples(), options)
}

export function judge(model, records) {
  return records.flatMap((record) => {
    const label = model.dataset.labelOf(record.results)
    const { prediction, probability } = model.score(record)
    return label === null ? [] : [{ label, prediction, probability0: probability[0] }]
  })
}

export function largestGap(actual, expected) {
  if (actual.length !== expected.length || actual.length === 0) return Number.POSITIVE_INFINITY
  return actual.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0)
}
