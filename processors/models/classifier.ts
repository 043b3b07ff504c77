import { StreamscoreError } from '../../base/errors.ts'
import type { Model } from '../../ml/model/model.ts'
import { decodeModel } from '../../ml/model/model-format.ts'
import { unwrap } from '../../schemas/codec/envelopes.ts'
import { checkDepth, parseJsonFields } from '../../schemas/codec/json.ts'
import { whyNoText } from '../../schemas/dataset/absence.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import { isObject } from '../../schemas/dataset/values.ts'
import { Unreadable } from '../../schemas/unreadable.ts'

export interface Classified {
  /** What the model's data set makes of the values. Its id is empty if they have none. */
  report: {
    id: string
    violations: string
    name: string | null
    date: string | null
    results: string | null
    extra: Record<string, string>
  }
  prediction: number
  className: string
  probability: number[]
  /** Says so if there was no text, or if a field that the model reads is missing. */
  warnings: string[]
}

/** Stands in for an id, which a record that is not stored has no need of. */
const NO_ID = '\0'

/** A saved model, for scoring your own records in your own process. It maps them just as `score` does. */
export class Classifier {
  readonly #model: Model

  /** `bytes` are those of a model file, from `fit` or `models download`. */
  constructor(bytes: Uint8Array) {
    this.#model = decodeModel(bytes, 'The model')
  }

  get classes(): readonly string[] {
    return this.#model.dataset.classes
  }

  /** `values` is an object, or its JSON, which keeps a 64-bit id exact. `key` is what "@key" stands for. */
  classify(values: object | string, key?: unknown): Classified {
    const mapping = Mapping.of(this.#model)
    try {
      const given = typeof values === 'string' ? parseJsonFields(values) : values
      if (!isObject(given)) throw new Unreadable('bad-field', 'A record must be an object.')
      checkDepth(given)
      const { fields, id = NO_ID, countsDays } = unwrap(given, mapping.roots)
      const report = mapping.report(fields, { id, key, countsDays })
      if (report.id === NO_ID) report.id = ''
      const { prediction, probability } = this.#model.score(report)
      const warnings = whyNoText(report, mapping)
      return {
        report,
        prediction,
        className: this.classes[prediction],
        probability: [...probability],
        warnings,
      }
    } catch (cause) {
      throw cause instanceof Unreadable ? new StreamscoreError('bad-input', cause.message, { cause }) : cause
    }
  }
}
