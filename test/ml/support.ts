import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { hashId } from '../../ml/id-set.ts'
import { Learner } from '../../ml/learner.ts'
import { inspection } from '../../schemas/records.ts'
import { shared } from '../support/needs.ts'

export function readCsv(path) {
  return parse(readFileSync(path), { columns: true, bom: true })
}

export function chicago(years) {
  return readCsv(shared(`data/chicago/inspections-${years}.csv`)).map((row) =>
    inspection({
      id: row['Inspection ID'],
      violations: row.Violations,
      results: row.Results,
      inspectionType: row['Inspection Type'],
      facilityType: row['Facility Type'],
      risk: row.Risk,
    }),
  )
}

export function examplesOf(learner, records) {
  const { dataset } = learner
  const labelled = records.map((r) => dataset.prepare(r)).filter((r) => dataset.labelOf(r.results) !== null)
  const rows = labelled.map((record) => learner.featurize(record))
  const offsets = new Uint32Array(rows.length + 1)
  for (const [i, row] of rows.entries()) offsets[i + 1] = offsets[i] + row.length
  const features = new Uint32Array(offsets[rows.length])
  for (const [i, row] of rows.entries()) features.set(row, offsets[i])
  return {
    features,
    offsets,
    labels: Uint8Array.from(labelled, (record) => dataset.labelOf(record.results)),
    idHashes: Uint32Array.from(labelled.flatMap((record) => hashId(record.id))),
  }
}

export function fit(recipe, records, options = {}) {
  const learner = new Learner(recipe)
  return learner.fit(examplesOf(learner, records), options)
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
