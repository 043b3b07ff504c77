import type { Model } from '../../ml/model/model.ts'
import { type Judged, logLossOf } from '../../ml/quality/metrics.ts'
import type { Inspection } from '../../schemas/records.ts'

const MISTAKES_KEPT = 20

export interface Mistake {
  record: Inspection
  /** The model's own class, and how sure it was of it. */
  prediction: 0 | 1
  confidence: number
  loss: number
}

/** Scores labelled records, and keeps three numbers for each and the text of only the worst mistakes. */
export class Evaluation {
  readonly model: Model
  /** The positive class first. That is class 0, unless Spark's StringIndexer made Fail class 1. */
  readonly classes: readonly string[]
  readonly judged: Judged[] = []
  /** Worst first. */
  readonly mistakes: Mistake[] = []
  inSample = 0
  readonly #positive: 0 | 1

  constructor(model: Model) {
    this.model = model
    const { classes } = model.dataset
    this.#positive = classes[1].toLowerCase() === 'fail' ? 1 : 0
    this.classes = this.#positive === 0 ? classes : classes.toReversed()
  }

  add(record: Inspection): void {
    const label = this.model.dataset.labelOf(record.results)
    if (label === null) return
    if (this.model.fittedOn.has(record.id)) this.inSample++
    const { prediction, probability } = this.model.score(record)
    const positive = this.#positive
    this.judged.push({
      label: label === positive ? 0 : 1,
      prediction: prediction === positive ? 0 : 1,
      probability0: probability[positive],
    })
    if (prediction === label) return
    const loss = logLossOf(label, probability[0])
    this.mistakes.push({ record, prediction, confidence: probability[prediction], loss })
    this.mistakes.sort((a, b) => b.loss - a.loss).splice(MISTAKES_KEPT)
  }
}
