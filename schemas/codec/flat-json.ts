import { type Binding, indexIn } from '../dataset/binding.ts'
import { recordOfAll, setDate } from '../dataset/cells.ts'
import { isoDate } from '../dataset/column-names.ts'
import { KEY_COLUMN } from '../dataset/column-plan.ts'
import type { Absence, Mapping } from '../dataset/mapping.ts'
import { type Fields, isDeeperThan } from '../dataset/values.ts'
import { type Inspection, isField } from '../records.ts'
import { ifReadable, MAX_DEPTH, MAX_ID_BYTES } from '../unreadable.ts'

const OPENING_BRACE = 0x7b
const MOST_LAYOUTS = 64
/** A record that is declined has been parsed for nothing, so after this many in a row only some are tried. */
const MOST_DECLINED = 32
/** A record with one of these fields may be a wrapper or a deletion, or may have more columns within it. */
const NOT_FLAT = new Set(['schema', 'op', 'specversion', '__deleted', 'extra'])
/** A prediction repeats these, and the mapping checks the text whether or not the model reads it. */
const ALWAYS_READ = ['id', 'name', 'date', 'results', 'violations']

/** What holds for all records that have these fields in this order. */
interface Layout {
  names: string[]
  binding: Binding
  absence: Absence
  /** The fields that a prediction depends on. */
  needed: number[]
}

/**
 * The scorer's short way through a plain JSON object: it maps only the fields that a prediction depends on. It
 * declines whatever is unusual or wrong, which the decoder then reads or refuses.
 */
export class FlatJsonReader {
  readonly #mapping: Mapping
  readonly #columns: readonly string[]
  readonly #applies: boolean
  #layouts: Layout[] = []
  #declined = 0

  constructor(mapping: Mapping, columns: readonly string[]) {
    this.#mapping = mapping
    this.#columns = columns
    const { hasTemplate, spec } = mapping.dataset
    this.#applies =
      !hasTemplate && Object.keys(spec.derive ?? {}).length === 0 && !mapping.roots.has(KEY_COLUMN)
  }

  /** For a value that no header describes. Other fields of the report are left empty. Sets the mapping's `absence`. */
  read(value: Buffer): Inspection | undefined {
    if (!this.#applies || value[0] !== OPENING_BRACE) return undefined
    if (++this.#declined > MOST_DECLINED && this.#declined % MOST_DECLINED !== 0) return undefined
    let fields: Fields
    try {
      fields = JSON.parse(value.toString())
    } catch {
      return undefined
    }
    const values = Object.values(fields)
    for (const each of values)
      if (typeof each === 'object' && isDeeperThan(MAX_DEPTH - 1, each)) return undefined
    const layout = this.#layoutOf(fields)
    if (!layout) return undefined
    const cells = new Array<string>(values.length).fill('')
    for (const index of layout.needed) {
      const each = values[index]
      if (typeof each === 'string') cells[index] = each
      else if (Number.isSafeInteger(each)) cells[index] = String(each)
      else if (each !== null) return undefined
    }
    const record = recordOfAll(cells, layout.binding)
    if (record.id === '' || 3 * record.id.length > MAX_ID_BYTES) return undefined
    setDate(record, record.date && isoDate(record.date))
    this.#mapping.absence = layout.absence
    this.#declined = 0
    const prepared = this.#mapping.dataset.prepare(record)
    if (layout.absence.text) prepared.violations = ''
    return prepared
  }

  #layoutOf(fields: Fields): Layout | undefined {
    const names = Object.keys(fields)
    for (const layout of this.#layouts) if (areSame(layout.names, names)) return layout
    if (names.some((name) => NOT_FLAT.has(name))) return undefined
    // The first record of its kind goes the whole way, which binds its fields and finds what it lacks.
    const binding = ifReadable(() => this.#mapping.report(fields)) && this.#mapping.settledBinding(names)
    if (!binding || binding.nested.length > 0) return undefined
    const kept = binding.kept.map(([name]) => name)
    if (!this.#columns.every((column) => isField(column) || kept.includes(column))) return undefined
    const { textColumn = 'violations', labelColumns } = this.#mapping.dataset
    const read = [...ALWAYS_READ, ...this.#columns, ...kept, textColumn, ...labelColumns]
    const indexes = [
      ...read.map((name) => indexIn(binding, name)),
      ...binding.others.flatMap(([name, index]) => (read.includes(name) ? index : [])),
      ...binding.idParts,
    ]
    const needed = [...new Set(indexes)].filter((index) => index >= 0)
    const layout = { names, binding, absence: this.#mapping.absence, needed }
    if (this.#layouts.length === MOST_LAYOUTS) this.#layouts = []
    this.#layouts.push(layout)
    return layout
  }
}

function areSame(some: readonly string[], others: readonly string[]): boolean {
  if (some.length !== others.length) return false
  for (let i = 0; i < some.length; i++) if (some[i] !== others[i]) return false
  return true
}
