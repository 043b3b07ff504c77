import { OPTIONAL_FIELDS } from '../records.ts'
import { checkIdLength } from '../unreadable.ts'
import { AvroCursor } from './avro-cursor.ts'
import { isAt } from './bytes.ts'

/** The text fields of inspection.avsc, in order. */
const FIELDS: readonly string[] = ['id', 'violations', ...OPTIONAL_FIELDS]
const REQUIRED_FIELDS = 2

export const ID = FIELDS.indexOf('id')
export const NAME = FIELDS.indexOf('name')
export const DATE = FIELDS.indexOf('date')
export const RESULTS = FIELDS.indexOf('results')

/**
 * Finds the columns of an inspection in its Avro bytes, and checks the whole value, without decoding any of it.
 * One view serves record after record, so the scorer allocates nothing to read one.
 */
export class InspectionView {
  bytes: Buffer = Buffer.alloc(0)
  /** Where the value that `read` was last given lies in `bytes`. */
  from = 0
  to = 0
  /** Where each field starts and ends in `bytes`. A null field starts at -1. */
  readonly starts = new Int32Array(FIELDS.length)
  readonly ends = new Int32Array(FIELDS.length)
  readonly columns: readonly string[]
  /** A start and an end for each of the columns; an absent one is empty. */
  readonly spans: Int32Array
  /** Whether any of those columns is not one of our own fields. */
  readonly readsExtra: boolean
  readonly #cursor = new AvroCursor()
  readonly #fields: number[]
  readonly #extraNames: Buffer[]

  constructor(columns: readonly string[]) {
    this.columns = columns
    this.spans = new Int32Array(2 * columns.length)
    this.#fields = columns.map((column) => FIELDS.indexOf(column))
    this.#extraNames = columns.map((column) => Buffer.from(column))
    this.readsExtra = this.#fields.includes(-1)
  }

  /** Points the view at the value from `at` to `end`. */
  read(bytes: Buffer, at: number, end: number = bytes.length): this {
    const { starts, ends, spans } = this
    this.bytes = bytes
    this.from = at
    this.to = end
    const cursor = this.#cursor.reset(bytes, at, end)
    cursor.strings(REQUIRED_FIELDS, starts, ends)
    for (let column = 0; column < this.#fields.length; column++) {
      const field = this.#fields[column]
      const present = field >= 0 && starts[field] >= 0
      spans[2 * column] = present ? starts[field] : 0
      spans[2 * column + 1] = present ? ends[field] : 0
    }
    for (let count = cursor.block(); count > 0; count = count === 1 ? cursor.block() : count - 1)
      this.#readExtra()
    cursor.finish()
    checkIdLength(ends[ID] - starts[ID])
    return this
  }

  /** Finds the id alone, which comes first, and checks nothing after it. */
  readId(bytes: Buffer, at: number, end: number): this {
    const cursor = this.#cursor.reset(bytes, at, end)
    this.bytes = bytes
    this.starts[ID] = cursor.skip(cursor.long())
    this.ends[ID] = cursor.at
    return this
  }

  #readExtra(): void {
    const cursor = this.#cursor
    const nameStart = cursor.skip(cursor.long())
    const nameEnd = cursor.at
    const start = cursor.skip(cursor.long())
    if (!this.readsExtra) return
    for (let column = 0; column < this.#fields.length; column++) {
      if (this.#fields[column] >= 0 || !isAt(this.#extraNames[column], cursor.bytes, nameStart, nameEnd))
        continue
      this.spans[2 * column] = start
      this.spans[2 * column + 1] = cursor.at
    }
  }

  text(field: number): string | null {
    return this.starts[field] < 0 ? null : this.bytes.toString('utf8', this.starts[field], this.ends[field])
  }
}
