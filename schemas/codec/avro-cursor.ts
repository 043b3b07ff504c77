import type { Type, types } from 'avsc'
import { MAX_DEPTH, Unreadable } from '../unreadable.ts'

const NO_BYTES = Buffer.alloc(0)
/** As many as a header has bytes, so that a short value may have a few items that take none. */
const SPARE_ITEMS = 10
const FIXED_SIZES = new Map(Object.entries({ null: 0, boolean: 1, float: 4, double: 8 }))

/** Steps through Avro that may be hostile, without building values. Every length is checked against the bytes left. */
export class AvroCursor {
  bytes: Buffer = NO_BYTES
  at = 0
  #end = 0
  /** Items can take no bytes at all, so their number is limited apart from their size. */
  #itemsLeft = 0

  reset(bytes: Buffer, at: number, end: number = bytes.length): this {
    this.bytes = bytes
    this.at = at
    this.#end = end
    this.#itemsLeft = end - at + SPARE_ITEMS
    return this
  }

  long(): number {
    const { bytes, at } = this
    // Nearly every length and count has one byte or two.
    if (at + 1 >= this.#end || bytes[at] & bytes[at + 1] & 0x80) return this.#anyLong()
    const isShort = bytes[at] < 0x80
    const value = isShort ? bytes[at] : (bytes[at] & 0x7f) | (bytes[at + 1] << 7)
    this.at = at + (isShort ? 1 : 2)
    return (value >> 1) ^ -(value & 1)
  }

  #anyLong(): number {
    let value = 0
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      if (this.at >= this.#end) throw cutShort()
      const byte = this.bytes[this.at++]
      if (scale === 1 && byte < 0x80) return (byte >>> 1) ^ -(byte & 1)
      value += (byte & 0x7f) * scale
      if (byte < 0x80) return value % 2 === 0 ? value / 2 : -(value + 1) / 2
    }
    throw new Unreadable('bad-avro', 'The Avro value has a number that never ends.')
  }

  /** Passes over a string for each of `starts`. Those after the `required` may be null, and then lie at -1. */
  strings(required: number, starts: Int32Array, ends: Int32Array): void {
    const { bytes } = this
    const end = this.#end
    let { at } = this
    for (let field = 0; field < starts.length; field++) {
      let start = -1
      // Most are null, or present with a length of one byte.
      if (field >= required && at < end && bytes[at] === 0) at++
      else if (field >= required && at + 1 < end && bytes[at] === 2 && (bytes[at + 1] & 0x81) === 0) {
        start = at + 2
        at = start + (bytes[at + 1] >> 1)
        if (at > end) throw cutShort()
      } else {
        this.at = at
        if (field < required || this.branch(2) === 1) start = this.skip(this.long())
        at = this.at
      }
      starts[field] = start
      ends[field] = start < 0 ? -1 : at
    }
    this.at = at
  }

  /** Passes over `length` bytes, and gives where they start. */
  skip(length: number): number {
    if (length < 0 || length > this.#end - this.at) throw cutShort()
    this.at += length
    return this.at - length
  }

  /** Which of a union's `branches` follows. */
  branch(branches: number): number {
    const index = this.long()
    if (index >= 0 && index < branches) return index
    throw new Unreadable('bad-avro', `The Avro value picks branch ${index} of a union of ${branches}.`)
  }

  /** How many items the next block of an array or a map has; 0 ends it. */
  block(): number {
    const signed = this.long()
    if (signed < 0) this.long() // the block's size in bytes
    const count = Math.abs(signed)
    this.#itemsLeft -= count
    if (this.#itemsLeft >= 0) return count
    throw new Unreadable('bad-avro', `The Avro value claims ${count} items in ${this.#end - this.at} bytes.`)
  }

  finish(): void {
    const left = this.#end - this.at
    if (left > 0) throw new Unreadable('bad-avro', `The Avro value is followed by ${left} more bytes.`)
  }

  /** Passes over one value. avsc trusts counts, so five bytes could otherwise keep it busy for minutes. */
  check(type: Type, depth = 0): void {
    if (depth > MAX_DEPTH)
      throw new Unreadable('too-deep', `The value is nested over ${MAX_DEPTH} levels deep.`)
    const name = type.typeName
    if (name === 'string' || name === 'bytes') this.skip(this.long())
    else if (name === 'union:unwrapped' || name === 'union:wrapped') {
      const branches = (type as types.UnwrappedUnionType).types
      this.check(branches[this.branch(branches.length)], depth)
    } else if (FIXED_SIZES.has(name)) this.skip(FIXED_SIZES.get(name) as number)
    else if (name === 'record' || name === 'error') {
      for (const field of (type as types.RecordType).fields) this.check(field.type, depth + 1)
    } else if (name === 'array' || name === 'map') {
      const items =
        name === 'map' ? ((type as types.MapType).valuesType as Type) : (type as types.ArrayType).itemsType
      for (let count = this.block(); count > 0; count = count === 1 ? this.block() : count - 1) {
        if (name === 'map') this.skip(this.long())
        this.check(items, depth + 1)
      }
    } else if (name === 'fixed') this.skip((type as types.FixedType).size)
    else if (name.startsWith('logical:')) this.check((type as types.LogicalType).underlyingType, depth)
    else this.long()
  }
}

function cutShort(): Unreadable {
  return new Unreadable('bad-avro', 'The Avro value is cut short.')
}
