import { casesOf, inScoringOrder, type LabelOf } from '../../processors/monitor/judgement.ts'
import { type Assessment, assess } from '../../processors/monitor/monitor.ts'
import { compareStamps } from '../../processors/runtime/stamp.ts'
import { Dataset, type DatasetSpec } from '../../schemas/dataset/dataset.ts'
import type { Outcome, Prediction } from '../../schemas/records.ts'
import type { Stats } from '../api/responses.ts'
import type { TailRecord } from './tail.ts'

/** The predictions and outcomes in view, and the data set that says what their results mean. */
export interface Evidence {
  predictions: Prediction[]
  outcomes: TailRecord<Outcome>[]
  dataset: DatasetSpec | undefined
}

/** All that follows from it. */
export interface Analysis {
  assessment: Assessment
  inView: Stats['inView']
}

/** It reorders the lists that it is given. */
export function analyse({ predictions, outcomes, dataset: spec }: Evidence): Analysis {
  const dataset = spec && new Dataset(spec)
  const latest = new Map(outcomes.sort(compareStamps).map(({ value }) => [value.id, value.results]))
  const judgedLabelOf: LabelOf = (results) => dataset?.judgedLabelOf(results) ?? null
  const cases = casesOf(predictions.sort(inScoringOrder), latest, judgedLabelOf)
  const classes = dataset?.classes ?? Dataset.chicago.classes
  const labelled = cases.reduce((sum, { label }) => sum + (label === null ? 0 : 1), 0)
  const inView = { predictions: predictions.length, outOfSample: cases.length, labelled }
  return { assessment: assess(cases, classes.length), inView }
}
