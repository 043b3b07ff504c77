import { createHash } from 'node:crypto'
import { hasCode } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { type Binding, bindColumns, lacking, missingColumn } from '../../schemas/dataset/binding.ts'
import { isTooLarge, recordOf, setDate } from '../../schemas/dataset/cells.ts'
import { type DateOrder, dateIn, isoDate } from '../../schemas/dataset/column-names.ts'
import type { ColumnPlan } from '../../schemas/dataset/column-plan.ts'
import { type Inspection, OPTIONAL_FIELDS } from '../../schemas/records.ts'
import { DateVotes, isAmbiguous, needsOrder } from './date-order.ts'
import { readEntries } from './formats.ts'
import { type BadRow, badRow, type Hints, type Row, type TableItem } from './row.ts'
import type { Source } from './source.ts'
import { OVER_THE_LIMIT } from './text-window.ts'

export interface FileOptions extends Pick<Hints, 'encoding' | 'separator' | 'sheet'> {
  plan: ColumnPlan
  dateOrder?: DateOrder | undefined
  /** Adds what the data set derives, before the record's size is judged. */
  prepare(record: Inspection): Inspection
}

export interface FileEvents extends Pick<Hints, 'warn'> {
  columns(names: readonly string[]): void
  rejected(row: BadRow): void
  undated(): void
}

/** A file's dates are settled once one order leads by this many. A pipe may be slow, so there one will do. */
const DECISIVE_LEAD = 100
/** A pipe is kept in case its dates need a second look. One whose dates are all empty must not fill the disk. */
const MOST_ROWS_KEPT = 10_000
/** A pipe that keeps us waiting this long is probably live, and its writer should hear why nothing comes out. */
const PATIENCE_MS = 3000

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16)
}

/** A footer of sums, or a line of units under the header. */
function isTotalsRow(record: Inspection, { cells }: Row): boolean {
  if (record.results !== null && record.results !== '-') return false
  if (/\p{L}/u.test(record.violations)) return false
  const first = cells.find((cell) => cell.trim() !== '') ?? ''
  return /^\s*((grand |sub)?totals?|sum):?\s*$/i.test(first) || cells.every((cell) => /^[\s-]*$/.test(cell))
}

/** One file or pipe, as inspections. */
export class InspectionFile {
  readonly source: Source
  readonly #options: FileOptions
  readonly #bindings = new WeakMap<readonly string[], Binding>()
  #dateOrder: DateOrder | undefined
  #datesSurveyed = false

  constructor(source: Source, options: FileOptions) {
    this.source = source
    this.#options = options
    this.#dateOrder = options.dateOrder
  }

  /** Fails if a required column is missing, and gives the columns seen. JSON may have to be read far for that. */
  async check(): Promise<string[]> {
    const { plan } = this.#options
    const seen = new Set<string>()
    let missing = plan.required
    for await (const entries of this.#entries()) {
      for (const names of new Set(entries.flatMap((entry) => (entry.kind === 'bad' ? [] : [entry.names])))) {
        for (const name of names) if (seen.size < 1000) seen.add(name)
        missing = lacking(bindColumns(names, [], plan, this.source.name), missing)
      }
      for (const entry of entries) if (entry.kind === 'row') this.#binding(entry, entries)
      if (missing.length === 0 || entries.some(({ kind }) => kind === 'header')) break
    }
    if (missing.length > 0 && seen.size > 0) throw missingColumn(this.source.name, missing[0], seen, plan)
    return [...seen]
  }

  async *batches(events: FileEvents): AsyncGenerator<Inspection[], void> {
    /** Null where the file has ids of its own; undefined until its first rows have shown whether it does. */
    let fileHash: string | null | undefined
    let rowNumber = 0
    let lastNames: readonly string[] | undefined
    for await (const entries of this.#entries(events.warn)) {
      const records = this.#records(entries)
      const rows = entries.filter((entry) => entry.kind === 'row')
      const dates = records.flatMap((record) => record?.date ?? [])
      if (!this.#dateOrder && dates.some(needsOrder)) await this.#settleDates(dates, events)
      if (rows.length > 0) {
        const has = (field: 'id' | 'date'): boolean =>
          rows.some((row) => this.#binding(row, entries).fields[field] >= 0)
        if (fileHash === undefined) fileHash = has('id') ? null : await this.#hashContent(events)
        if (dates.length > 0 || !has('date') || rowNumber > MOST_ROWS_KEPT) this.source.stopKeeping()
      }

      const batch: Inspection[] = []
      for (const [i, entry] of entries.entries()) {
        if (entry.kind === 'bad') events.rejected(entry)
        else if (entry.names !== lastNames) {
          lastNames = entry.names
          events.columns(lastNames)
        }
        const record = records[i]
        if (entry.kind !== 'row' || !record) continue
        if (isTotalsRow(record, entry)) {
          events.rejected(badRow(entry.line, 'not a record', 'a row of totals or units', entry.text))
          continue
        }
        rowNumber++
        this.#readDate(record, entry, events)
        if (record.id === '' && fileHash === null) {
          events.warn(
            'id',
            `${this.source.name}, line ${entry.line}: rows with no id, like this one, are given one.`,
          )
        }
        record.id ||= `${fileHash ?? digest(this.#content(record))}-${rowNumber}`
        const prepared = this.#options.prepare(record)
        if (isTooLarge(prepared)) events.rejected(badRow(entry.line, 'too large', OVER_THE_LIMIT, entry.text))
        else batch.push(prepared)
      }
      if (batch.length > 0) yield batch
    }
  }

  #entries(warn: Hints['warn'] = () => {}): AsyncIterable<TableItem[]> {
    const { plan, encoding, separator, sheet } = this.#options
    const expected = [...plan.keep, ...Object.values(plan.columns)]
    return readEntries(this.source.bytes(), {
      file: this.source.name,
      expected,
      encoding,
      separator,
      sheet,
      warn,
    })
  }

  #binding({ names }: Row, neighbours: readonly TableItem[]): Binding {
    let binding = this.#bindings.get(names)
    if (!binding) {
      const sample = neighbours.flatMap((row) =>
        row.kind === 'row' && row.names === names ? [row.cells] : [],
      )
      binding = bindColumns(names, sample.slice(0, 100), this.#options.plan, this.source.name)
      this.#bindings.set(names, binding)
    }
    return binding
  }

  #records(entries: readonly TableItem[]): (Inspection | undefined)[] {
    return entries.map((entry) =>
      entry.kind === 'row' ? recordOf(entry.cells, this.#binding(entry, entries)) : undefined,
    )
  }

  /** Reads from the start again, beside the main reading, until `visit` has seen enough. */
  async #survey(
    purpose: string,
    events: FileEvents,
    visit: (records: Inspection[]) => boolean,
  ): Promise<void> {
    const { live, name } = this.source
    const explain = (): void => events.warn('waiting', `Reading ahead in ${name} ${purpose}.`)
    const timer = live ? setTimeout(explain, PATIENCE_MS) : undefined
    try {
      for await (const entries of this.#entries()) {
        if (visit(this.#records(entries).filter((record) => record !== undefined))) return
      }
    } catch (error) {
      // The main reading will come to the same fault, once it has given the rows before it.
      if (!hasCode(error, 'bad-input')) throw error
    } finally {
      clearTimeout(timer)
    }
  }

  async #settleDates(inHand: readonly string[], events: FileEvents): Promise<void> {
    const votes = new DateVotes()
    if (this.#datesSurveyed || !this.source.rewindable) for (const date of inHand) votes.add(date)
    else {
      this.#datesSurveyed = true
      await this.#survey(
        'for a date that tells day from month; --date-order says so at once',
        events,
        (records) => {
          for (const { date } of records) votes.add(date)
          return votes.lead >= (this.source.live ? 1 : DECISIVE_LEAD)
        },
      )
    }
    this.#dateOrder = votes.winner
  }

  #readDate(record: Inspection, { line }: Row, events: FileEvents): void {
    const written = record.date
    if (written === null) return
    const order = this.#dateOrder
    setDate(record, order ? dateIn(order, written) : isoDate(written))
    const place = (): string => `${this.source.name}, line ${line}`
    if (record.date === null) {
      events.undated()
      const how = order && isoDate(written) ? ` ${order} like the rest (see --date-order)` : ''
      events.warn(
        'undated',
        `${place()}: cannot read the date "${oneLine(written, 40)}"${how}. The report is kept.`,
      )
    } else if (!order && needsOrder(written) && isAmbiguous(written)) {
      const advice = 'If the day comes first, add --date-order day-first'
      events.warn(
        'date-order',
        `${place()}: "${written}" and dates like it were read month first. ${advice}.`,
      )
    }
  }

  /** What we read of a record, and nothing of how it was saved: one table has the same ids in every format. */
  #content(record: Inspection): string {
    const kept = this.#options.plan.keep.toSorted().map((name) => record.extra[name])
    return [record.violations, ...OPTIONAL_FIELDS.map((field) => record[field]), ...kept, ''].join('\0')
  }

  async #hashContent(events: FileEvents): Promise<string> {
    const hash = createHash('sha256')
    await this.#survey(
      'to its end, since it has no ids and they are made from its content',
      events,
      (records) => {
        for (const record of records) {
          const date = record.date && dateIn(this.#dateOrder ?? 'month-first', record.date)
          hash.update(this.#content({ ...record, date }))
        }
        return false
      },
    )
    return hash.digest('hex').slice(0, 16)
  }
}
