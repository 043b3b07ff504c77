import { type DateOrder, dateIn } from '../../schemas/dataset/column-names.ts'

/** Whether a date starts with its day and month as numbers, in one order or the other. */
export function needsOrder(text: string): boolean {
  return /^(\D+ )?\d\d?[-/.] ?\d\d?[-/.]/.test(text)
}

export function isAmbiguous(text: string): boolean {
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
