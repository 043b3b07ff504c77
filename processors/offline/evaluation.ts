import type { Model } from '../../ml/model/model.ts'
import { type ClassQuality, qualityByClass } from '../../ml/quality/by-class.ts'
import { type Judgement, judge, type Measures, measure } from '../../ml/quality/measures.ts'
import { labelKey } from '../../schemas/dataset/labels.ts'
import type { Inspection } from '../../schemas/records.ts'

const MISTAKES_KEPT = 20

export interface Mistake extends Judgement {
  record: Inspection
}

/** Scores labelled records, and keeps a few numbers for each and the text of only the worst mistakes. */
export class Evaluation {
  readonly model: Model
  /** A label that the model does not know has a number beyond its classes. */
  readonly judged: Judgement[] = []
  /** Worst first. */
  readonly mistakes: Mistake[] = []
  /** Of two classes, the positive one. That is class 0, unless Spark's StringIndexer made Fail class 1. */
  readonly positive: number
  /** The model's classes, and then the labels that it does not know. */
  readonly names: string[]
  inSample = 0
  /** The numbers of those labels, by their keys. */
  readonly #unknown = new Map<string, number>()

  constructor(model: Model) {
    this.model = model
    const { classes } = model.dataset
    this.names = [...classes]
    this.positive = classes.length === 2 && classes[1].toLowerCase() === 'fail' ? 1 : 0
  }

  /** The rows, numbered so that the positive class is class 0. */
  get positiveFirst(): readonly Judgement[] {
    if (this.positive === 0) return this.judged
    const swapped = (label: number): number => (label < 2 ? 1 - label : label)
    return this.judged.map((row) => ({
      ...row,
      label: swapped(row.label),
      prediction: swapped(row.prediction),
      probability0: 1 - row.probability0,
    }))
  }

  add(record: Inspection): void {
    const label = this.#labelOf(record)
    if (label === null) return
    if (this.model.fittedOn.has(record.id)) this.inSample++
    const judgement = judge(label, this.model.score(record))
    this.judged.push(judgement)
    // There is no mystery in missing a label that the model does not know.
    if (judgement.prediction === label || label >= this.model.dataset.classes.length) return
    this.mistakes.push({ record, ...judgement })
    this.mistakes.sort((a, b) => b.loss - a.loss).splice(MISTAKES_KEPT)
  }

  measures(): Measures {
    return measure(this.positiveFirst, this.model.dataset.classes.length)
  }

  byClass(): (ClassQuality & { name: string })[] {
    const { names } = this
    return qualityByClass(this.judged, names.length).map((quality, label) => ({
      name: names[label],
      ...quality,
    }))
  }

  /** The rows of each label that the model does not know, commonest first. */
  unknownLabels(): [name: string, rows: number][] {
    const unknown = this.byClass().slice(this.model.dataset.classes.length)
    return unknown.map(({ name, rows }): [string, number] => [name, rows]).sort((a, b) => b[1] - a[1])
  }

  #labelOf({ results }: Inspection): number | null {
    const { dataset } = this.model
    const label = dataset.labelOf(results) ?? dataset.readLabel(results)
    if (typeof label !== 'string') return label
    const key = labelKey(label)
    if (!this.#unknown.has(key)) this.#unknown.set(key, this.names.push(label) - 1)
    return this.#unknown.get(key) as number
  }
}
