import { StreamscoreError } from '../../base/errors.ts'
import type { InspectionField } from '../records.ts'
import { isoDate, nameKey, spellingOf } from './column-names.ts'

/** Where the wrong one of two columns would change a prediction, a label or the window. */
const DECISIVE: readonly string[] = ['id', 'violations', 'results', 'date']

export interface Table {
  /** For messages. */
  name: string
  names: readonly string[]
  /** Some of its rows, to choose between columns whose names are equally good. */
  sample: readonly (readonly string[])[]
  /** How many of the columns, from the first, come before the rest whatever their spelling. */
  preferred?: number
  /** It is a single record, so an empty cell says that its column is not the one. */
  isRecord?: boolean
}

/** Finds columns by name. A column is known by its index, and -1 is none. */
export class ColumnFinder {
  /** Values within columns. Each counts as one more column, after the table's own. */
  readonly nested: [index: number, path: string][] = []
  /** Whether any choice was made by looking at the sample. */
  sampled = false
  readonly #table: Table

  constructor(table: Table) {
    this.#table = table
  }

  headerOf(index: number): string {
    const { names } = this.#table
    if (index < names.length) return names[index]
    const [outer, path] = this.nested[index - names.length]
    return `${names[outer]}.${path}`
  }

  /** The column called `wanted`, for `purpose`. Its exact name wins, then a value within a column, then any spelling. */
  named(wanted: string, purpose: string): number {
    const { names } = this.#table
    const exact = (name: string): number[] => names.flatMap((each, i) => (each === name ? i : []))
    const spelt = (name: string): number[] =>
      names.flatMap((each, i) => (!each.startsWith(':') && nameKey(each) === nameKey(name) ? i : []))
    for (const find of [exact, spelt]) {
      const [first, second] = find(wanted)
      if (second !== undefined) this.#refuseIfUnlike(first, second, purpose)
      if (first !== undefined) return first
      for (let dot = wanted.lastIndexOf('.'); dot > 0; dot = wanted.lastIndexOf('.', dot - 1)) {
        const [outer] = find(wanted.slice(0, dot))
        if (outer !== undefined) return this.#within(outer, wanted.slice(dot + 1))
      }
    }
    return -1
  }

  /** The best of the columns that have one of `field`'s usual names, and the others that were passed over. */
  spelt(field: InspectionField, taken: ReadonlySet<number>): number[] {
    const { names, sample, preferred = names.length, isRecord } = this.#table
    const found = names.flatMap((name, index) => {
      const spelling = spellingOf(name)
      if (spelling?.field !== field || taken.has(index)) return []
      return { index, rank: spelling.rank, late: Number(index >= preferred), empty: 0 }
    })
    if (found.length < 2) return found.map(({ index }) => index)
    this.sampled = true
    const usable = (cell = ''): boolean => (field === 'date' ? isoDate(cell) !== null : cell.trim() !== '')
    for (const each of found) each.empty = Number(!sample.some((cells) => usable(cells[each.index])))
    // A table's id goes by its name alone: a column that starts blank must not give way to a row counter.
    const weight = field === 'id' && !isRecord ? 0 : 1
    const [best, next] = found.sort(
      (a, b) => a.late - b.late || weight * (a.empty - b.empty) || a.rank - b.rank,
    )
    const tied = next.rank === best.rank && next.late === best.late && !best.empty && !next.empty
    if (tied && DECISIVE.includes(field)) this.#refuseIfUnlike(best.index, next.index, field)
    return found.map(({ index }) => index)
  }

  #within(outer: number, path: string): number {
    const known = this.nested.findIndex(([index, other]) => index === outer && other === path)
    return this.#table.names.length + (known >= 0 ? known : this.nested.push([outer, path]) - 1)
  }

  #refuseIfUnlike(first: number, second: number, purpose: string): void {
    const { name, names, sample, preferred = names.length, isRecord } = this.#table
    if (first < preferred && second >= preferred) return
    this.sampled = true
    const value = (cell = ''): string | null => (purpose === 'date' ? isoDate(cell) : cell)
    if (sample.every((cells) => value(cells[first]) === value(cells[second]))) return
    const [one, other] = [names[first], names[second]]
    const choice = one === other ? 'Rename one, or name another' : 'Choose one'
    const advice = isRecord ? 'Name one in the data set' : `${choice} with --column ${purpose}=HEADER`
    const both = `two columns for ${purpose}, "${one}" and "${other}", which differ`
    throw new StreamscoreError('bad-input', `${name} has ${both}. ${advice}.`)
  }
}
