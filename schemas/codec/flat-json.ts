import { recordOfAll, setDate } from '../dataset/cells.ts'
import { isoDate } from '../dataset/column-names.ts'
import { KEY_COLUMN } from '../dataset/column-plan.ts'
import { columnOf } from '../dataset/columns.ts'
import type { Mapping } from '../dataset/mapping.ts'
import { type Inspection, MAX_RECORD_BYTES } from '../records.ts'
import { MAX_ID_BYTES } from '../unreadable.ts'
import { ByteCache } from './byte-cache.ts'
import { copyBytes } from './bytes.ts'
import { DATE, ID, type InspectionView, NAME, RESULTS } from './inspection-view.ts'
import { hasLayout, type JsonLayout, layoutOf } from './json-layout.ts'
import { JsonMembers, LITERAL, NULL, OTHER, PLAIN, UNICODE_ESCAPES } from './json-members.ts'
import { type Verbatim, verbatimDate, verbatimId, verbatimName, verbatimText } from './verbatim.ts'

const MOST_LAYOUTS = 64
/** A record that is declined has been read for nothing, so after this many in a row only some are tried. */
const MOST_DECLINED = 32
/** A prediction repeats these. */
const REPEATED = { id: ID, name: NAME, date: DATE, results: RESULTS } as const
const REPEATED_FIELDS = Object.values(REPEATED)
const VERBATIM = new Map<string, Verbatim>([
  ['id', verbatimId],
  ['name', verbatimName],
  ['date', verbatimDate],
  ['violations', verbatimText],
])

/** Where one column comes from. */
interface Source {
  /** The one member that decides it: NONE if it is the same in every record, and SEVERAL if it takes more. */
  member: number
  verbatim: Verbatim | undefined
  isText: boolean
  /** Its number in the cache. */
  owner: number
}
const NONE = -1
const SEVERAL = -2

interface Layout extends JsonLayout {
  from: Source[]
}

/** Holds the last record's columns. Its pages take no memory until they are used. */
const scratch = Buffer.allocUnsafeSlow(2 * MAX_RECORD_BYTES)
const scratchWords = new DataView(scratch.buffer)

/**
 * The scorer's short way through a plain JSON object. A column is copied from the bytes where the mapping would
 * leave it as it is, or else is what the mapping made of the same bytes before. Failing both, only the fields that
 * a prediction depends on are mapped. It declines whatever is unusual or wrong, which the decoder reads or refuses.
 */
export class FlatJsonReader {
  readonly #mapping: Mapping
  readonly #view: InspectionView
  readonly #applies: boolean
  /** Those that a prediction repeats, and then the model's. */
  readonly #columns: readonly string[]
  /** Where each starts and ends in the scratch buffer, or -1 for null. */
  readonly #spans: Int32Array
  readonly #members = new JsonMembers()
  readonly #cache = new ByteCache()
  #layouts: Layout[] = []
  #owners = 0
  #declined = 0

  constructor(mapping: Mapping, view: InspectionView) {
    this.#mapping = mapping
    this.#view = view
    this.#columns = [...Object.keys(REPEATED), ...view.columns]
    this.#spans = new Int32Array(2 * this.#columns.length)
    const { hasTemplate, spec } = mapping.dataset
    this.#applies =
      !hasTemplate && Object.keys(spec.derive ?? {}).length === 0 && !mapping.roots.has(KEY_COLUMN)
  }

  /**
   * For a value that no header describes. It points the view at the model's columns and at the fields that a
   * prediction repeats, until the next call, and sets the mapping's `absence`.
   */
  read(bytes: Buffer, start: number, end: number): boolean {
    if (!this.#applies) return false
    if (++this.#declined > MOST_DECLINED && this.#declined % MOST_DECLINED !== 0) return false
    const layout = this.#members.read(bytes, start, end) && this.#layoutOf(bytes, start, end)
    if (!layout) return false
    const { needed, memberOf } = layout
    for (let i = 0; i < needed.length; i++)
      if (this.#members.kinds[memberOf[needed[i]]] === OTHER) return false
    if (!this.#copy(layout, bytes) && !this.#map(layout, bytes)) return false
    this.#point()
    this.#mapping.absence = layout.absence
    this.#declined = 0
    return true
  }

  #layoutOf(bytes: Buffer, start: number, end: number): Layout | undefined {
    for (const layout of this.#layouts) if (hasLayout(this.#members, bytes, layout)) return layout
    const fields = JSON.parse(bytes.toString('utf8', start, end))
    const found = layoutOf(this.#members, bytes, fields, this.#mapping, this.#columns)
    if (!found) return undefined
    const from = found.sources.map((cells, i): Source => {
      const column = this.#columns[i]
      const isOwn = VERBATIM.has(column) && cells[0] === found.binding.fields[column as 'id']
      return {
        member: cells.length === 0 ? NONE : cells.length > 1 ? SEVERAL : found.memberOf[cells[0]],
        verbatim:
          isOwn && (column !== 'id' || found.binding.idParts.length <= 1) ? VERBATIM.get(column) : undefined,
        isText: column === 'violations',
        owner: this.#owners++,
      }
    })
    if (this.#layouts.length === MOST_LAYOUTS) this.#layouts = []
    this.#layouts.push({ ...found, from })
    return this.#layouts.at(-1)
  }

  /** False as soon as a column is neither verbatim nor in the cache. */
  #copy({ from }: Layout, bytes: Buffer): boolean {
    const members = this.#members
    const spans = this.#spans
    let at = 0
    for (let column = 0; column < from.length; column++) {
      const source = from[column]
      const { member } = source
      if (member === SEVERAL) return false
      const length = this.#verbatimLength(source, bytes)
      const known = length > 0 ? undefined : this.#cached(source, bytes)
      if (length === 0 && known === undefined) return false
      if (at + (known?.length ?? length) > scratch.length) return false
      spans[2 * column] = known === null ? -1 : at
      if (known) {
        copyBytes(known, 0, known.length, scratch, at)
        at += known.length
      } else if (length > 0 && source.isText) {
        at = members.copyText(member, scratchWords, at)
      } else if (length > 0) {
        copyBytes(bytes, members.starts[member], members.starts[member] + length, scratch, at)
        at += length
      }
      spans[2 * column + 1] = known === null ? -1 : at
    }
    return true
  }

  #verbatimLength({ member, verbatim, isText }: Source, bytes: Buffer): number {
    if (!verbatim) return 0
    const { kinds, starts, ends } = this.#members
    const kind = kinds[member]
    // An escape could hide the start of a list or of a marker.
    const isClear = isText
      ? kind < UNICODE_ESCAPES && (ends[member] - starts[member] > 8 || kind === PLAIN)
      : kind === PLAIN
    return isClear || kind === LITERAL ? verbatim(bytes, starts[member], ends[member]) : 0
  }

  #cached({ member, owner }: Source, bytes: Buffer): Uint8Array | null | undefined {
    return this.#cache.get(owner, bytes, this.#keyStart(member), this.#keyEnd(member))
  }

  #keyStart(member: number): number {
    return member === NONE ? 0 : this.#members.starts[member]
  }

  /** Null is as an empty string. */
  #keyEnd(member: number): number {
    return member === NONE || this.#members.kinds[member] === NULL
      ? this.#keyStart(member)
      : this.#members.ends[member]
  }

  /** Maps the cells that matter, and remembers what became of each. */
  #map(layout: Layout, bytes: Buffer): boolean {
    const record = this.#recordOf(layout)
    if (!record) return false
    let at = 0
    for (const [index, source] of layout.from.entries()) {
      const column = this.#columns[index]
      const text =
        index < REPEATED_FIELDS.length ? record[column as keyof typeof REPEATED] : columnOf(record, column)
      if (at + 3 * (text?.length ?? 0) > scratch.length) return false
      this.#spans[2 * index] = text === null ? -1 : at
      if (text !== null) at += scratch.write(text, at)
      this.#spans[2 * index + 1] = text === null ? -1 : at
      const { member, owner } = source
      const isNew =
        member !== SEVERAL &&
        this.#verbatimLength(source, bytes) === 0 &&
        this.#cached(source, bytes) === undefined
      if (isNew) this.#cache.set(owner, bytes, this.#keyStart(member), this.#keyEnd(member), text)
    }
    return true
  }

  #recordOf({ names, needed, memberOf, binding, absence }: Layout): Inspection | undefined {
    const cells = new Array<string>(names.length).fill('')
    for (const index of needed) cells[index] = this.#members.text(memberOf[index])
    const record = recordOfAll(cells, binding)
    if (record.id === '' || 3 * record.id.length > MAX_ID_BYTES) return undefined
    setDate(record, record.date && isoDate(record.date))
    const prepared = this.#mapping.dataset.prepare(record)
    if (absence.text) prepared.violations = ''
    return prepared
  }

  #point(): void {
    const view = this.#view
    const spans = this.#spans
    view.bytes = scratch
    for (let i = 0; i < REPEATED_FIELDS.length; i++) {
      view.starts[REPEATED_FIELDS[i]] = spans[2 * i]
      view.ends[REPEATED_FIELDS[i]] = spans[2 * i + 1]
    }
    for (let i = 0; i < view.spans.length; i++) view.spans[i] = spans[2 * REPEATED_FIELDS.length + i]
  }
}
