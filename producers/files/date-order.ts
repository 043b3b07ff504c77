import { oneLine } from '../../base/text/terminal.ts'
import { setDate } from '../../schemas/dataset/cells.ts'
import { type DateOrder, dateIn, isoDate } from '../../schemas/dataset/column-names.ts'
import type { Inspection } from '../../schemas/records.ts'
import type { Hints } from './row.ts'

/** Whether a date starts with its day and month as numbers, in one order or the other. */
export function needsOrder(text: string): boolean {
  return /^(\D+ )?\d\d?[-/.] ?\d\d?[-/.]/.test(text)
}

function isAmbiguous(text: string): boolean {
  const [one, other] = [dateIn('month-first', text), dateIn('day-first', text)]
  return one !== null && other !== null && one !== other
}

/** Counts the dates that can be read only one way. A count, so that one slip of the hand cannot turn a file. */
export class DateVotes {
  #forMonthFirst = 0

  add(text: string | null): void {
    if (text === null || !needsOrder(text)) return
    this.#forMonthFirst +=
      Number(dateIn('day-first', text) === null) - Number(dateIn('month-first', text) === null)
  }

  get lead(): number {
    return Math.abs(this.#forMonthFirst)
  }

  get winner(): DateOrder | undefined {
    if (this.#forMonthFirst === 0) return undefined
    return this.#forMonthFirst > 0 ? 'month-first' : 'day-first'
  }
}

/** Turns a record's date, which is as written, into YYYY-MM-DD. False if it has one that cannot be read. */
export function readDate(
  record: Inspection,
  order: DateOrder | undefined,
  file: string,
  line: number,
  warn: Hints['warn'],
): boolean {
  const written = record.date
  if (written === null) return true
  setDate(record, order ? dateIn(order, written) : isoDate(written))
  if (record.date === null) {
    const how = order && isoDate(written) ? ` ${order} like the rest (see --date-order)` : ''
    warn(
      'undated',
      `${file}, line ${line}: cannot read the date "${oneLine(written, 40)}"${how}. The report is kept.`,
    )
  } else if (!order && needsOrder(written) && isAmbiguous(written)) {
    const advice = 'If the day comes first, add --date-order day-first'
    warn(
      'date-order',
      `${file}, line ${line}: "${written}" and dates like it were read month first. ${advice}.`,
    )
  }
  return record.date !== null
}

const DAYS_FROM_1900_TO_1904 = 1462

/** A serial number that counts from 1904, as the usual one. Any other date is left as it is. */
export function from1904(date: string | null): string | null {
  return date !== null && /^\d{5}(\.\d+)?$/.test(date) ? String(Number(date) + DAYS_FROM_1900_TO_1904) : date
}
