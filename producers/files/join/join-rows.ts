import { setImmediate } from 'node:timers/promises'
import { isTooLarge } from '../../../schemas/dataset/cells.ts'
import { FIELDS, type Inspection } from '../../../schemas/records.ts'
import { type BadRow, badRow } from '../row.ts'
import { OVER_THE_LIMIT } from '../text-window.ts'
import { JoinedReport, type Joining } from './joined-report.ts'
import { SortedLines } from './sorted-lines.ts'

const BATCH_CHARACTERS = 256 * 1024
const ORDER_DIGITS = 8

/** Records, and the line of its file that each starts on. */
export interface Rows {
  file: string
  records: Inspection[]
  lines: number[]
}

export interface JoinEvents {
  rejected(row: BadRow, file: string): void
  doubt(message: string): void
  /** Another `rows` have been put into `reports`. */
  joined(rows: number, reports: number): void
}

/** A record without its fields' names, which would be most of a short row. */
function packed(record: Inspection): unknown[] {
  return [record.extra, ...FIELDS.map((field) => record[field])]
}

function unpacked(values: unknown[]): Inspection {
  const record: Record<string, unknown> = {}
  for (const [i, field] of FIELDS.entries()) record[field] = values[i + 1]
  record.extra = values[0]
  return record as Inspection
}

/** Sorts as text, in the order of the numbers. */
function orderKey(row: number): string {
  return row.toString(36).padStart(ORDER_DIGITS, '0')
}

function* inBatches(lines: Iterable<string>): Generator<string[]> {
  let batch: string[] = []
  let characters = 0
  for (const line of lines) {
    batch.push(line)
    characters += line.length
    if (characters < BATCH_CHARACTERS) continue
    yield batch
    batch = []
    characters = 0
  }
  if (batch.length > 0) yield batch
}

/** From rows sorted by id, a line for each report that sorts by its first row. */
function* reportLines(
  rows: Iterable<string>,
  files: readonly string[],
  joining: Joining,
  events: JoinEvents,
): Generator<string> {
  let open: { joined: JoinedReport; order: string; file: string; line: number; rows: number } | undefined
  function* finish(): Generator<string> {
    if (!open) return
    const { report, disagreement } = open.joined
    const isKept = !isTooLarge(report)
    events.joined(open.rows, Number(isKept))
    if (disagreement) events.doubt(disagreement)
    if (isKept) yield open.order + JSON.stringify(packed(report))
    else
      events.rejected(
        badRow(open.line, 'too large', `with its id's other rows, ${OVER_THE_LIMIT}`, report.id),
        open.file,
      )
  }
  for (const text of rows) {
    const start = text.indexOf('\t') + 1
    const [fileNumber, line, values] = JSON.parse(text.slice(start + ORDER_DIGITS))
    const [file, row] = [files[fileNumber], unpacked(values)]
    if (open?.joined.id !== row.id) {
      yield* finish()
      open = {
        joined: new JoinedReport(row, joining),
        order: text.slice(start, start + ORDER_DIGITS),
        file,
        line,
        rows: 0,
      }
    }
    open.joined.add(row, `${file}, line ${line}`)
    open.rows++
  }
  yield* finish()
}

/**
 * Makes one report of the rows that share an id, wherever they are. The reports come in the order of their first
 * rows. Memory does not grow with the input: the rows are sorted by id, and the reports back again, both on disk.
 */
export async function* joinRows(
  batches: AsyncIterable<Rows>,
  joining: Joining,
  events: JoinEvents,
  runCharacters?: number,
): AsyncGenerator<Inspection[], void> {
  const [byId, byFirstRow] = [new SortedLines(runCharacters), new SortedLines(runCharacters)]
  const files: string[] = []
  let row = 0
  try {
    for await (const { file, records, lines } of batches) {
      if (files.at(-1) !== file) files.push(file)
      const lineOf = (record: Inspection, i: number): string =>
        [
          JSON.stringify(record.id),
          '\t',
          orderKey(row++),
          JSON.stringify([files.length - 1, lines[i], packed(record)]),
        ].join('')
      await byId.add(records.map(lineOf))
    }
    for (const lines of inBatches(reportLines(byId.sorted(), files, joining, events))) {
      await byFirstRow.add(lines)
      await setImmediate()
    }
    await byId.close()
    for (const lines of inBatches(byFirstRow.sorted())) {
      yield lines.map((line) => unpacked(JSON.parse(line.slice(ORDER_DIGITS))))
      await setImmediate()
    }
  } finally {
    await Promise.all([byId.close(), byFirstRow.close()])
  }
}
