/** Reads and writes Kafka's big-endian integers and zig-zag varints. 64-bit values are exact up to 2^53. */
export class ByteCursor {
  readonly bytes: Buffer
  at: number

  constructor(bytes: Buffer, at = 0) {
    this.bytes = bytes
    this.at = at
  }

  int16(): number {
    this.at += 2
    return this.bytes.readInt16BE(this.at - 2)
  }

  int32(): number {
    this.at += 4
    return this.bytes.readInt32BE(this.at - 4)
  }

  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0)
  }

  unsignedVarint(): number {
    let byte = this.bytes[this.at++]
    let value = byte & 0x7f
    // Shifts keep a short number a small integer, which is quicker to store and to index with.
    for (let shift = 7; byte > 0x7f && shift < 28; shift += 7) {
      byte = this.bytes[this.at++]
      value |= (byte & 0x7f) << shift
    }
    for (let scale = 2 ** 28; byte > 0x7f; scale *= 128) {
      byte = this.bytes[this.at++]
      value += (byte & 0x7f) * scale
    }
    return value
  }

  varint(): number {
    const value = this.unsignedVarint()
    if (value < 2 ** 31) return (value >>> 1) ^ -(value & 1)
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2
  }

  /** A view of the next `length` bytes; a negative length stands for null. */
  take(length: number): Buffer | null {
    return length < 0 ? null : this.bytes.subarray(this.skip(length), this.at)
  }

  /** Passes over `length` bytes and gives where they start, or -1 for a negative length. */
  skip(length: number): number {
    if (length < 0) return -1
    if (!(this.at + length <= this.bytes.length)) throw new RangeError('a field runs past the end')
    this.at += length
    return this.at - length
  }

  array<T>(item: () => T): T[] {
    return Array.from({ length: Math.max(0, this.int32()) }, item)
  }

  putVarint(value: number): void {
    let rest = zigzag(value)
    for (; rest > 0x7f; rest = dropSevenBits(rest)) this.bytes[this.at++] = (rest & 0x7f) | 0x80
    this.bytes[this.at++] = rest
  }

  /** A length and then the bytes. */
  putBytes(bytes: Buffer | null): void {
    this.putVarint(bytes === null ? -1 : bytes.length)
    if (bytes === null) return
    this.bytes.set(bytes, this.at)
    this.at += bytes.length
  }
}

function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value
}

function dropSevenBits(value: number): number {
  return value < 2 ** 31 ? value >> 7 : Math.floor(value / 128)
}

export function varintSize(value: number): number {
  let size = 1
  for (let rest = zigzag(value); rest > 0x7f; rest = dropSevenBits(rest)) size++
  return size
}
