import { createHash } from 'node:crypto'
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import {
  type Binding,
  bindColumns,
  type Choice,
  lacking,
  missingColumn,
} from '../../schemas/dataset/binding.ts'
import { isTooLarge, recordOf } from '../../schemas/dataset/cells.ts'
import { type DateOrder, dateIn } from '../../schemas/dataset/column-names.ts'
import type { ColumnPlan } from '../../schemas/dataset/column-plan.ts'
import { type Inspection, OPTIONAL_FIELDS } from '../../schemas/records.ts'
import { DateVotes, from1904, needsOrder, readDate } from './date-order.ts'
import { HEADER_ADVICE } from './header.ts'
import type { Rows } from './join/join-rows.ts'
import { type BadRow, badRow, type FormatOptions, type Hints, type Row, type TableItem } from './row.ts'
import type { Folder, Source } from './source.ts'
import { type Batch, TableReader } from './table-reader.ts'
import { OVER_THE_LIMIT } from './text-window.ts'
import { isTotalsRow } from './totals.ts'

export interface FileOptions extends FormatOptions {
  plan: ColumnPlan
  dateOrder?: DateOrder | undefined
  loading?: Hints['loading']
  /** Adds what the data set derives, before the record's size is judged. */
  prepare(record: Inspection): Inspection
}

export interface FileEvents extends Pick<Hints, 'warn' | 'doubt'> {
  columns(names: readonly string[]): void
  /** Which columns were taken for the id, text, date and result of some rows. */
  chose(choices: readonly Choice[]): void
  rejected(row: BadRow, file: string): void
  undated(): void
  /** Another `rows` have been read, which makes `share` of the file, if its length is known. */
  advanced(rows: number, share: number | undefined, pass: 'reading' | 'looking ahead'): void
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

/** One file, folder or pipe, as inspections. */
export class InspectionFile {
  readonly name: string
  readonly #table: TableReader
  readonly #options: FileOptions
  readonly #bindings = new WeakMap<readonly string[], Binding>()
  #dateOrder: DateOrder | undefined
  #datesSurveyed = false
  #countsFrom1904 = false

  constructor(source: Source | Folder, options: FileOptions) {
    this.name = source.name
    this.#table = new TableReader(source)
    this.#options = options
    this.#dateOrder = options.dateOrder
  }

  /** Fails if a required column is missing, and gives the columns seen. JSON may have to be read far for that. */
  async check(): Promise<string[]> {
    const { plan } = this.#options
    const seen = new Set<string>()
    let missing = plan.required
    let isGuessed = false
    for await (const { items: entries } of this.#read()) {
      isGuessed ||= entries.some((entry) => entry.kind === 'header' && entry.guessed)
      for (const names of new Set(entries.flatMap((entry) => (entry.kind === 'bad' ? [] : [entry.names])))) {
        for (const name of names) if (seen.size < 1000) seen.add(name)
        missing = lacking(bindColumns(names, [], plan, this.name), missing)
      }
      for (const entry of entries) if (entry.kind === 'row') this.#binding(entry, entries)
      if (missing.length === 0 || entries.some(({ kind }) => kind === 'header')) break
    }
    if (missing.length === 0 || seen.size === 0) return [...seen]
    const error = missingColumn(this.name, missing[0], seen, plan)
    if (!isGuessed) throw error
    throw new StreamscoreError(
      error.code,
      `${error.message} If that is a row and not a header, ${HEADER_ADVICE}.`,
    )
  }

  close(): Promise<void> {
    return this.#table.close()
  }

  async *batches(events: FileEvents): AsyncGenerator<Rows, void> {
    /** Null where the file has ids of its own; undefined until its first rows have shown whether it does. */
    let fileHash: string | null | undefined
    let rowNumber = 0
    let lastNames: readonly string[] | undefined
    let lastBinding: Binding | undefined
    for await (const { file, items: entries, share } of this.#read(events)) {
      const records = this.#records(entries)
      const rows = entries.filter((entry) => entry.kind === 'row')
      const dates = records.flatMap((record) => record?.date ?? [])
      if (!this.#dateOrder && dates.some(needsOrder)) await this.#settleDates(dates, events)
      if (rows.length > 0) {
        const has = (field: 'id' | 'date'): boolean =>
          rows.some((row) => this.#binding(row, entries).fields[field] >= 0)
        if (fileHash === undefined) fileHash = has('id') ? null : await this.#hashContent(events)
        if (dates.length > 0 || !has('date') || rowNumber > MOST_ROWS_KEPT) this.#table.stopKeeping()
      }

      events.advanced(rows.length, share, 'reading')
      const batch: Rows = { file, records: [], lines: [] }
      for (const [i, entry] of entries.entries()) {
        if (entry.kind === 'bad') events.rejected(entry, file)
        else if (entry.names !== lastNames) {
          lastNames = entry.names
          events.columns(lastNames)
        }
        const record = records[i]
        if (entry.kind !== 'row' || !record) continue
        if (this.#binding(entry, entries) !== lastBinding) {
          lastBinding = this.#binding(entry, entries)
          events.chose(lastBinding.choices)
        }
        if (isTotalsRow(record, entry)) {
          events.rejected(badRow(entry.line, 'not a record', 'a row of totals or units', entry.text), file)
          continue
        }
        rowNumber++
        if (!readDate(record, this.#dateOrder, file, entry.line, events.warn)) events.undated()
        if (record.id === '' && fileHash === null) {
          events.warn('id', `${file}, line ${entry.line}: rows with no id, like this one, are given one.`)
        }
        record.id ||= `${fileHash ?? digest(this.#content(record))}-${rowNumber}`
        const prepared = this.#options.prepare(record)
        if (isTooLarge(prepared))
          events.rejected(badRow(entry.line, 'too large', OVER_THE_LIMIT, entry.text), file)
        else {
          batch.records.push(prepared)
          batch.lines.push(entry.line)
        }
      }
      if (batch.records.length > 0) yield batch
    }
  }

  /** Only the main reading has `events`, so that nothing is said twice. */
  #read(events?: FileEvents): AsyncIterable<Batch> {
    const { plan, encoding, separator, quotes, header, sheet, member, loading } = this.#options
    const { warn = (): void => {}, doubt = (): void => {} } = events ?? {}
    const expected = [...plan.keep, ...Object.values(plan.columns)]
    return this.#table.read({
      expected,
      encoding,
      separator,
      quotes,
      header,
      sheet,
      member,
      loading,
      warn,
      doubt,
    })
  }

  #binding({ names }: Row, neighbours: readonly TableItem[]): Binding {
    let binding = this.#bindings.get(names)
    if (!binding) {
      const sample = neighbours.flatMap((row) =>
        row.kind === 'row' && row.names === names ? [row.cells] : [],
      )
      binding = bindColumns(names, sample.slice(0, 100), this.#options.plan, this.name)
      this.#bindings.set(names, binding)
    }
    return binding
  }

  #records(entries: readonly TableItem[]): (Inspection | undefined)[] {
    return entries.map((entry) => {
      if (entry.kind === 'header') this.#countsFrom1904 = entry.countsFrom1904 ?? false
      if (entry.kind !== 'row') return undefined
      const record = recordOf(entry.cells, this.#binding(entry, entries))
      if (this.#countsFrom1904) record.date = from1904(record.date)
      return record
    })
  }

  /** Reads from the start again, beside the main reading, until `visit` has seen enough. */
  async #survey(
    purpose: string,
    events: FileEvents,
    visit: (records: Inspection[]) => boolean,
  ): Promise<void> {
    const { name } = this
    const explain = (): void => events.warn('waiting', `Reading ahead in ${name} ${purpose}.`)
    const timer = this.#table.live ? setTimeout(explain, PATIENCE_MS) : undefined
    try {
      for await (const { items, share } of this.#read()) {
        events.advanced(items.length, share, 'looking ahead')
        if (visit(this.#records(items).filter((record) => record !== undefined))) return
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
    if (this.#datesSurveyed || !this.#table.rewindable) for (const date of inHand) votes.add(date)
    else {
      this.#datesSurveyed = true
      await this.#survey(
        'for a date that tells day from month; --date-order says so at once',
        events,
        (records) => {
          for (const { date } of records) votes.add(date)
          return votes.lead >= (this.#table.live ? 1 : DECISIVE_LEAD)
        },
      )
    }
    this.#dateOrder = votes.winner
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
