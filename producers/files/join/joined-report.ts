import { counted, oneLine } from '../../../base/text/terminal.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { type Inspection, MAX_RECORD_BYTES, OPTIONAL_FIELDS } from '../../../schemas/records.ts'

/** What joining needs to know of the data set. */
export interface Joining {
  /** What goes between a text's parts. */
  separator: string
  /** The columns that the result is read from. They are never joined. */
  labelColumns: readonly string[]
  withoutLabel(record: Inspection): Inspection
}

export function joiningOf(dataset: Dataset): Joining {
  return {
    separator: dataset.parts,
    labelColumns: dataset.labelColumns,
    withoutLabel: (record) => dataset.withoutLabel(record),
  }
}

const RESULTS_NAMED = 5

/**
 * One report, made of the rows that share its id. Their texts are its parts, in order. A field has the first value
 * that any row gives it, and any other column in which the rows differ is joined like the text.
 */
export class JoinedReport {
  readonly #joining: Joining
  readonly #first: Inspection
  readonly #texts: string[] = []
  readonly #extra = new Map<string, string[]>()
  /** Each result, by its folded form, and the first row that has it. */
  readonly #results = new Map<string, string>()
  #characters = 0
  #rows = 0

  constructor(first: Inspection, joining: Joining) {
    this.#first = { ...first }
    this.#joining = joining
  }

  get id(): string {
    return this.#first.id
  }

  /** Adds a row, the first too. `place` says where it is, for messages. */
  add(row: Inspection, place?: string): void {
    this.#rows++
    // Past the limit the report will be dropped, and one id on every row must not fill memory.
    if (this.#characters > MAX_RECORD_BYTES) return
    if (row.violations.trim() !== '') this.#texts.push(row.violations)
    this.#characters += row.violations.length
    for (const field of OPTIONAL_FIELDS) this.#first[field] ??= row[field]
    for (const [name, cell] of Object.entries(row.extra)) {
      const cells = this.#extra.get(name) ?? []
      this.#extra.set(name, cells)
      const isNew = cells.length === 0 || cells.length > 1 || cells[0] !== cell
      if (cell === '' || !isNew || (cells.length > 0 && this.#joining.labelColumns.includes(name))) continue
      cells.push(cell)
      this.#characters += cell.length
    }
    const result = row.results?.trim().toLowerCase()
    if (result && !this.#results.has(result) && this.#results.size < RESULTS_NAMED) {
      this.#results.set(result, `"${oneLine(row.results ?? '', 40)}"${place ? ` (${place})` : ''}`)
    }
  }

  /** What to tell the user if the rows give different results. */
  get disagreement(): string | undefined {
    if (this.#results.size < 2) return undefined
    const rows = `The ${counted(this.#rows, 'row')} of the report ${oneLine(this.id, 60)}`
    return `${rows} disagree on the result: ${[...this.#results.values()].join(', ')}. It is kept with no result.`
  }

  get report(): Inspection {
    if (this.#rows === 1) return this.#first
    const { separator } = this.#joining
    const extra = Object.fromEntries([...this.#extra].map(([name, cells]) => [name, cells.join(separator)]))
    const joined = { ...this.#first, violations: this.#texts.join(separator), extra }
    return this.#results.size > 1 ? this.#joining.withoutLabel(joined) : joined
  }
}
