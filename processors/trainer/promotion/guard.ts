import { createHash } from 'node:crypto'
import { StreamscoreError } from '../../../base/errors.ts'
import type { Model } from '../../../ml/model/model.ts'
import type { Label } from '../../../schemas/dataset/class-table.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { labelKey } from '../../../schemas/dataset/labels.ts'
import type { Inspection } from '../../../schemas/records.ts'

export interface Labelled {
  record: Inspection
  label: Label
}

/** What a reader gives a row that has no id. It differs from file to file, so it cannot identify a report. */
const GENERATED_ID = /^[\da-f]{16}(-\d+)?$/
/** The ids that were matched by content are kept only up to this many. */
const MOST_MATCHES = 100_000

/** A text identifies a report unless the name or the date says otherwise. With no text, those two must. */
function isSameReport(one: Inspection, other: Inspection): boolean {
  const known = (['name', 'date'] as const).filter((field) => one[field] !== null && other[field] !== null)
  return known.every((field) => one[field] === other[field]) && (one.violations !== '' || known.length === 2)
}

/** Trusted labelled reports, which every new model must hold up on and none may be fitted on. */
export class Guard {
  readonly rows: readonly Labelled[]
  /** The best loss on the rows is stored under this. */
  readonly digest: string
  readonly #hasIds: boolean
  /** Its own, and those under which its rows have turned up in the stream. */
  readonly #ids: Set<string>
  readonly #byText = new Map<string, Inspection[]>()

  /** `source` names the records in an error. Those with no label are passed over. */
  constructor(records: readonly Inspection[], dataset: Dataset, source: string) {
    this.rows = records.flatMap((record) => {
      const label = dataset.readLabel(record.results)
      return label === null ? [] : { record, label }
    })
    if (new Set(this.rows.map(({ label }) => labelKey(String(label)))).size < 2) {
      throw new StreamscoreError(
        'too-few-labels',
        `The guard file ${source} needs labelled rows of two classes.`,
      )
    }
    this.#ids = new Set(this.rows.map(({ record }) => record.id))
    this.#hasIds = ![...this.#ids].some((id) => GENERATED_ID.test(id))
    for (const { record } of this.rows) {
      const alike = this.#byText.get(record.violations)
      if (alike) alike.push(record)
      else this.#byText.set(record.violations, [record])
    }
    // A trainer that matched by id alone may have stored a best loss that it had fitted on these very rows.
    const salt = this.#hasIds ? '' : 'by content'
    this.digest = createHash('sha256')
      .update(salt + JSON.stringify(this.rows))
      .digest('hex')
  }

  /** Whether `report` is one of the rows: by its id or, where either side has none, by its content. */
  readonly holds = (report: Inspection): boolean => {
    if (this.#ids.has(report.id)) return true
    if (this.#hasIds && !GENERATED_ID.test(report.id)) return false
    const found = this.#byText.get(report.violations)?.some((row) => isSameReport(row, report)) ?? false
    if (found && this.#ids.size < this.rows.length + MOST_MATCHES) this.#ids.add(report.id)
    return found
  }

  /** Whether `model` is known not to have been fitted on any row. `sawItsReports`: all of those went by `holds`. */
  isNewTo(model: Model, sawItsReports: boolean): boolean {
    return (this.#hasIds || sawItsReports) && ![...this.#ids].some((id) => model.fittedOn.has(id))
  }
}
