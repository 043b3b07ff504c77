import { BufferPool } from '../../base/buffer-pool.ts'
import { MAX_RECORD_BYTES, type Prediction } from '../records.ts'
import { Unreadable } from '../unreadable.ts'
import { copyBytes } from './bytes.ts'
import type { Encoders } from './encoders.ts'
import { DATE, ID, type InspectionView, NAME, RESULTS } from './inspection-view.ts'

const SLAB_BYTES = 512 << 10
/** More than the numbers and lengths of one prediction can take, its probabilities aside. */
const FIXED_BYTES = 128
/** The report's fields that a prediction repeats, in its order. */
const COPIED = [ID, NAME, DATE, RESULTS]
/** The branches of an optional field, as Avro writes them. */
const NULL = 0
const PRESENT = 2

/** The fields of a prediction that do not come from its report. One object serves record after record. */
export type PredictionFields = Omit<
  Prediction,
  'id' | 'name' | 'date' | 'results' | 'probability' | 'unseenShare'
> & {
  probability: ArrayLike<number>
  /** NaN stands for null: V8 would allocate each number of a field that can hold both. */
  unseenShare: number
  /** JSON has it, and Avro does not. */
  className: string
}

/**
 * Writes prediction.avsc straight from a report's bytes into a shared buffer, with no string or object between.
 * JSON, and text that is not ASCII and so may not be valid UTF-8, go through the ordinary encoder.
 */
export class PredictionWriter {
  /** These five say where the last prediction lies. Later ones overwrite it only once it has been released. */
  bytes: Buffer = Buffer.alloc(0)
  keyStart = 0
  keyEnd = 0
  valueStart = 0
  valueEnd = 0
  readonly #encoders: Encoders
  readonly #slabs = new BufferPool()
  /** The slabs that have filled since the last `lend`. */
  readonly #filled: ArrayBufferLike[] = []
  #numbers: DataView = new DataView(this.bytes.buffer)

  constructor(encoders: Encoders) {
    this.#encoders = encoders
  }

  /** The key is the report's id, unless one is given. */
  write(report: InspectionView, scored: PredictionFields, key?: Buffer, keyStart = 0, keyEnd = 0): void {
    const keyBytes = keyEnd - keyStart
    if (!this.#writeAvro(report, scored, keyBytes)) this.#writeSlowly(report, scored, keyBytes)
    if (!key) return
    // There is room for it before the value.
    this.keyEnd = this.valueStart
    this.keyStart = this.valueStart - keyBytes
    copyBytes(key, keyStart, keyEnd, this.bytes, this.keyStart)
  }

  /** Gives the function that releases the predictions written since the last call. Call that no more than once. */
  lend(): () => void {
    const lent = [...this.#filled.splice(0), this.bytes.buffer]
    this.#slabs.share(this.bytes.buffer)
    return () => {
      for (const slab of lent) this.#slabs.giveBack(slab)
    }
  }

  #writeAvro(report: InspectionView, scored: PredictionFields, gap: number): boolean {
    const header = this.#encoders.predictionHeader
    if (!header) return false
    const { bytes, starts, ends } = report
    const { probability } = scored
    let room = gap + FIXED_BYTES + 8 * probability.length
    for (let i = 0; i < COPIED.length; i++) room += ends[COPIED[i]] - starts[COPIED[i]]
    const start = this.#reserve(room) + gap
    const out = this.bytes
    copyBytes(header, 0, header.length, out, start)
    let at = start + header.length
    let bits = 0
    for (let i = 0; i < COPIED.length; i++) {
      const field = COPIED[i]
      const length = ends[field] - starts[field]
      if (field !== ID) out[at++] = starts[field] < 0 ? NULL : PRESENT
      if (starts[field] < 0) continue
      at = putLong(out, at, length)
      bits |= copyBytes(bytes, starts[field], ends[field], out, at)
      if (field === ID) this.keyStart = at
      at += length
    }
    if (bits > 0x7f) return false

    at = putLong(out, at, scored.prediction)
    at = putLong(out, at, probability.length)
    for (let label = 0; label < probability.length; label++, at += 8)
      this.#numbers.setFloat64(at, probability[label], true)
    out[at++] = 0
    at = putLong(out, at, scored.modelVersion)
    out[at++] = scored.inSample ? 1 : 0
    at = putLong(out, at, scored.partition)
    at = putLong(out, at, scored.offset)
    at = putLong(out, at, scored.scoredAt)
    at = putLong(out, at, scored.producedAt)
    const hasShare = !Number.isNaN(scored.unseenShare)
    out[at++] = hasShare ? PRESENT : NULL
    if (hasShare) this.#numbers.setFloat64(at, scored.unseenShare, true)
    this.keyEnd = this.keyStart + ends[ID] - starts[ID]
    this.valueStart = start
    this.valueEnd = hasShare ? at + 8 : at
    return true
  }

  #writeSlowly(
    report: InspectionView,
    { prediction, probability, ...rest }: PredictionFields,
    gap: number,
  ): void {
    const id = report.text(ID) ?? ''
    const texts = { name: report.text(NAME), date: report.text(DATE), results: report.text(RESULTS) }
    const value = this.#encoders.prediction({
      id,
      ...texts,
      prediction,
      probability: Array.from(probability),
      ...rest,
      unseenShare: Number.isNaN(rest.unseenShare) ? null : rest.unseenShare,
    })
    // Escapes can make text several times longer than it came.
    if (value.length > MAX_RECORD_BYTES + FIXED_BYTES)
      throw new Unreadable('too-large', 'Its prediction would be too large.')
    this.keyStart = this.#reserve(Buffer.byteLength(id) + gap + value.length)
    this.keyEnd = this.keyStart + this.bytes.write(id, this.keyStart)
    this.valueStart = this.keyEnd + gap
    this.valueEnd = this.valueStart + value.copy(this.bytes, this.valueStart)
  }

  /** Gives where `room` bytes are free. */
  #reserve(room: number): number {
    if (this.valueEnd + room <= this.bytes.length) return this.valueEnd
    this.#filled.push(this.bytes.buffer)
    this.bytes = this.#slabs.take(Math.max(SLAB_BYTES, room))
    this.#numbers = new DataView(this.bytes.buffer)
    this.valueEnd = 0
    return 0
  }
}

/** For numbers from 0 to 2^52. Gives the position after it. */
function putLong(out: Buffer, from: number, value: number): number {
  let at = from
  // In halves of 28 bits, which can be shifted.
  let high = (value / 2 ** 27) | 0
  let low = (value - high * 2 ** 27) << 1
  while (high > 0 || low > 0x7f) {
    out[at++] = low | 0x80
    low = (low >> 7) | ((high & 0x7f) << 21)
    high >>= 7
  }
  out[at] = low
  return at + 1
}
