import { appendFileSync, closeSync, fstatSync, openSync, type Stats, statSync } from 'node:fs'
import { StreamscoreError } from '../../base/errors.ts'
import { fileError } from '../../base/file-error.ts'
import { count, counted, oneLine } from '../../base/text/terminal.ts'
import type { FileEvents } from '../../producers/files/inspection-file.ts'
import type { JoinEvents } from '../../producers/files/join/join-rows.ts'
import type { BadRow } from '../../producers/files/row.ts'
import type { Choice } from '../../schemas/dataset/binding.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Inspection } from '../../schemas/records.ts'
import { note, warn } from './print.ts'
import { Progress } from './progress.ts'

export interface InputSummary {
  /** The rows kept or, with `--join-rows`, the reports made of them. */
  rows: number
  /** With `--join-rows`, the rows that those reports are made of. */
  joinedRows?: number
  rejected: number
  /** The rejected rows, by reason. */
  reasons: Record<string, number>
  /** The kept rows that have a result, by its value. */
  results: Record<string, number>
  withoutResult: number
  /** The kept rows whose date could not be read. */
  undated: number
  /** As the files name them. */
  columns: string[]
  /** Which were taken for the id, text, date and result, and why. */
  choices: Choice[]
}

const REJECTS_SHOWN = 20
/** A column of free text, taken for the results, must not fill memory. */
const MOST_DISTINCT = 1000
const OTHER_RESULTS = '(other values)'

function byCount(counts: [string, number][], most = 10): string {
  const shown = counts.toSorted((a, b) => b[1] - a[1]).slice(0, most)
  const list = shown.map(([value, times]) => `${oneLine(value, 40)} (${count(times)})`).join(', ')
  return counts.length > most ? `${list} and ${count(counts.length - most)} more` : list
}

/** Tells the user what became of their rows. */
export class InputTally {
  readonly summary: InputSummary = {
    rows: 0,
    rejected: 0,
    reasons: {},
    // No prototype, since a result may be any text, "constructor" included.
    results: Object.create(null),
    withoutResult: 0,
    undated: 0,
    columns: [],
    choices: [],
  }
  readonly #options: { rejects: string | undefined; strict: boolean }
  readonly #dataset: Dataset
  readonly #columns = new Set<string>()
  #distinctResults = 0
  #doubts = 0
  readonly #loading = Progress.ofInput('Loading', 'row')
  #rejects: { write(cells: (string | number)[]): void; close(): void } | undefined

  constructor(options: { rejects: string | undefined; strict: boolean }, dataset: Dataset) {
    this.#options = options
    this.#dataset = dataset
  }

  async openRejects(inputs: readonly string[]): Promise<void> {
    const path = this.#options.rejects
    if (path === undefined) return
    const { csvLine } = await import('../../base/text/csv.ts')
    const writing = <T>(action: () => T): T => {
      try {
        return action()
      } catch (error) {
        throw fileError('write', path, error)
      }
    }
    const existing = writing(() => statSync(path, { throwIfNoEntry: false }))
    const isSame = ({ dev, ino }: Stats): boolean => dev === existing?.dev && ino === existing.ino
    if (
      existing?.isFile() &&
      inputs.some((input) => isSame(input === '-' ? fstatSync(0) : statSync(input)))
    ) {
      throw new StreamscoreError('usage', `--rejects would overwrite ${path}, which is being read.`)
    }
    const file = writing(() => openSync(path, 'w'))
    this.#rejects = {
      write: (cells) => writing(() => appendFileSync(file, csvLine(cells))),
      close: () => closeSync(file),
    }
    this.#rejects.write(['file', 'line', 'reason', 'detail', 'row'])
  }

  events(): FileEvents & JoinEvents {
    const warned = new Set<string>()
    const progress = {
      reading: Progress.ofInput('Read', 'row'),
      'looking ahead': Progress.ofInput('Looked through', 'row'),
      joining: Progress.ofInput('Joined', 'row'),
    }
    return {
      columns: (names) => this.sawColumns(names),
      chose: (choices) => this.#chose(choices),
      rejected: (row, file) => this.#rejected(file, row),
      doubt: (message) => this.#doubted(message),
      advanced: (rows, share, pass) => progress[pass].add(rows, share),
      joined: (rows, reports) => {
        if (reports > 0) this.summary.joinedRows = (this.summary.joinedRows ?? 0) + rows
        progress.joining.add(rows)
      },
      undated: () => this.summary.undated++,
      warn(topic: string, message: string): void {
        if (!warned.has(topic)) warn(message)
        warned.add(topic)
      },
    }
  }

  loading(share: number): void {
    this.#loading.add(0, share)
  }

  sawColumns(names: readonly string[]): void {
    for (const name of names) {
      if (name === '' || this.#columns.has(name) || this.#columns.size === MOST_DISTINCT) continue
      this.#columns.add(name)
      this.summary.columns.push(name)
    }
  }

  kept(records: readonly Inspection[]): void {
    const { summary } = this
    summary.rows += records.length
    for (const { results } of records) {
      if (results === null) summary.withoutResult++
      else {
        const listed = results in summary.results || this.#distinctResults++ < MOST_DISTINCT
        const value = listed ? results : OTHER_RESULTS
        summary.results[value] = (summary.results[value] ?? 0) + 1
      }
    }
  }

  finish(remark?: { isWarning: boolean; message: string }): void {
    this.#rejects?.close()
    this.#rejects = undefined
    const { rows, joinedRows, rejected, reasons, results, withoutResult, undated } = this.summary
    const { rejects, strict } = this.#options
    const why = rejected > 0 ? `: ${byCount(Object.entries(reasons))}` : ''
    note(`Kept ${counted(joinedRows ?? rows, 'row')} and dropped ${count(rejected)}${why}.`)
    if (joinedRows !== undefined) note(`Joined the rows into ${counted(rows, 'report')}.`)
    if (rejected > 0)
      note(rejects ? `The dropped rows are in ${rejects}.` : '--rejects FILE keeps dropped rows.')
    const unlabelled = Object.entries(results).filter(([value]) => this.#dataset.readLabel(value) === null)
    if (withoutResult > 0) unlabelled.push(['no result', withoutResult])
    if (unlabelled.length > 0) note(`Kept with no label: ${byCount(unlabelled)}.`)
    if (undated > 0) note(`Kept with a date that could not be read: ${counted(undated, 'row')}.`)
    if (remark) (remark.isWarning ? warn : note)(remark.message)
    if (rejected > 0 && (strict || rows === 0)) {
      const cause = strict
        ? `${counted(rejected, 'row')} could not be read, and --strict is set`
        : 'No row could be read'
      throw new StreamscoreError('bad-input', `${cause}.`)
    }
    if (strict && this.#doubts > 0) {
      const cause = `The input may have been misread in ${counted(this.#doubts, 'place')}, and --strict is set`
      throw new StreamscoreError('bad-input', `${cause}.`)
    }
  }

  /** JSON objects may each have other keys, so a field's choice is that of the first rows to have it. */
  #chose(choices: readonly Choice[]): void {
    const before = this.summary.choices
    this.summary.choices = choices.map((choice, i) => (before[i]?.columns.length > 0 ? before[i] : choice))
  }

  #doubted(message: string): void {
    if (++this.#doubts <= REJECTS_SHOWN) warn(message)
    if (this.#doubts === REJECTS_SHOWN + 1) warn('More rows are in doubt. They are kept, but not shown.')
  }

  #rejected(file: string, { line, reason, detail, text }: BadRow): void {
    const { summary } = this
    summary.rejected++
    summary.reasons[reason] = (summary.reasons[reason] ?? 0) + 1
    this.#rejects?.write([file, line, reason, detail, text])
    if (summary.rejected <= REJECTS_SHOWN) warn(`${file}, line ${line}: ${reason}: ${oneLine(detail, 200)}.`)
    if (summary.rejected === REJECTS_SHOWN + 1)
      warn('More rows cannot be read. They are counted, but not shown.')
  }
}
