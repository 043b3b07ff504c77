import { oneLine } from '../../base/text/terminal.ts'
import type { Choice } from '../../schemas/dataset/binding.ts'
import { spellingOf } from '../../schemas/dataset/column-names.ts'
import type { ColumnPlan } from '../../schemas/dataset/column-plan.ts'
import type { Inspection } from '../../schemas/records.ts'

const SAMPLED_ROWS = 1000
const LEAST_SHARE_WITH_WORDS = 0.2
const ADVICE = '--column violations=HEADER'

/** A code such as `04L` or `FC-4-501.11` has none. */
function hasWords(text: string): boolean {
  return /\p{L}{3}|[^\P{L}\0-\x7f]/u.test(text) || (/\p{L}/u.test(text) && !/\d/.test(text))
}

/** Watches whether the column that was taken for the text holds any. */
export class TextCheck {
  #rows = 0
  #texts = 0
  #textsWithWords = 0
  /** How many words each other column has in the first rows. */
  readonly #words = new Map<string, number>()

  add(records: readonly Inspection[]): void {
    for (const { violations, extra } of records) {
      if (this.#texts === SAMPLED_ROWS) return
      if (this.#rows++ < SAMPLED_ROWS) {
        for (const [name, cell] of Object.entries(extra)) {
          this.#words.set(name, (this.#words.get(name) ?? 0) + (cell.match(/\p{L}{3,}/gu)?.length ?? 0))
        }
      }
      if (violations.trim() === '') continue
      this.#texts++
      this.#textsWithWords += Number(hasWords(violations))
    }
  }

  /** What the user should hear of the text's column, if anything. */
  remark({ columns }: Choice, plan: ColumnPlan): { isWarning: boolean; message: string } | undefined {
    if (columns.length === 0 || this.#rows === 0) return undefined
    const source = `The text was read from ${columns.map((name) => `"${oneLine(name, 60)}"`).join(' and ')}`
    // A template may well make its words of numbers.
    const isTemplate = plan.derived.includes('violations')
    if (this.#texts === 0 || (!isTemplate && this.#textsWithWords < LEAST_SHARE_WITH_WORDS * this.#texts)) {
      const [name, words = 0] = [...this.#words].sort((a, b) => b[1] - a[1])[0] ?? []
      const other = words > 0 ? `, such as "${oneLine(name, 60)}"` : ''
      const fault = this.#texts === 0 ? 'is empty in every row' : 'has next to no words'
      return {
        isWarning: true,
        message: `${source}, which ${fault}. ${ADVICE} names another column${other}.`,
      }
    }
    const isGuess = !isTemplate && !plan.columns.violations && spellingOf(columns[0])?.rank !== 0
    return isGuess ? { isWarning: false, message: `${source}. ${ADVICE} names another column.` } : undefined
  }
}
