import { MAX_RECORD_BYTES, type Prediction } from '../records.ts'
import { Unreadable } from '../unreadable.ts'
import type { Encoders } from './encoders.ts'
import { DATE, ID, type InspectionView, NAME, RESULTS } from './inspection-view.ts'

const SLAB_BYTES = 64 << 10
/** More than the numbers and lengths of one prediction can take, its probabilities aside. */
const FIXED_BYTES = 128

/** The fields of a prediction that do not come from its report. One object serves record after record. */
export type PredictionFields = Omit<Prediction, 'id' | 'name' | 'date' | 'results' | 'probability'> & {
  probability: ArrayLike<number>
  /** JSON has it, and Avro does not. */
  className: string
}

/**
 * Writes prediction.avsc straight from a report's bytes into a shared buffer, with no string or object between.
 * JSON, and text that is not ASCII and so may not be valid UTF-8, go through the ordinary encoder.
 */
export class PredictionWriter {
  readonly #encoders: Encoders
  #slab = Buffer.alloc(0)
  #numbers = new DataView(this.#slab.buffer)
  #at = 0
  /** The bits of all the text bytes copied for this record. */
  #bitsSeen = 0

  constructor(encoders: Encoders) {
    this.#encoders = encoders
  }

  write(report: InspectionView, scored: PredictionFields): { key: Buffer; value: Buffer } {
    const header = this.#encoders.predictionHeader
    if (!header) return this.#writeSlowly(report, scored)
    const { starts, ends } = report
    const { probability } = scored
    const textBytes =
      ends[ID] -
      starts[ID] +
      ends[NAME] -
      starts[NAME] +
      ends[DATE] -
      starts[DATE] +
      ends[RESULTS] -
      starts[RESULTS]
    this.#reserve(FIXED_BYTES + textBytes + 8 * probability.length)
    const start = this.#at
    for (let i = 0; i < header.length; i++) this.#slab[this.#at++] = header[i]

    this.#bitsSeen = 0
    this.#text(report, ID)
    const idEnd = this.#at
    this.#optionalText(report, NAME)
    this.#optionalText(report, DATE)
    this.#optionalText(report, RESULTS)
    if (this.#bitsSeen > 0x7f) return this.#writeSlowly(report, scored)

    this.#long(scored.prediction)
    this.#long(probability.length)
    for (let label = 0; label < probability.length; label++) this.#double(probability[label])
    this.#long(0)
    this.#long(scored.modelVersion)
    this.#slab[this.#at++] = scored.inSample ? 1 : 0
    this.#long(scored.partition)
    this.#long(scored.offset)
    this.#long(scored.scoredAt)
    this.#long(scored.producedAt)
    this.#long(scored.unseenShare === null ? 0 : 1)
    if (scored.unseenShare !== null) this.#double(scored.unseenShare)
    const slab = this.#slab
    return {
      key: slab.subarray(idEnd - (ends[ID] - starts[ID]), idEnd),
      value: slab.subarray(start, this.#at),
    }
  }

  #writeSlowly(
    report: InspectionView,
    { prediction, probability, ...rest }: PredictionFields,
  ): { key: Buffer; value: Buffer } {
    const id = report.text(ID) ?? ''
    const texts = { name: report.text(NAME), date: report.text(DATE), results: report.text(RESULTS) }
    const value = this.#encoders.prediction({
      id,
      ...texts,
      prediction,
      probability: Array.from(probability),
      ...rest,
    })
    // Escapes can make text several times longer than it came.
    if (value.length > MAX_RECORD_BYTES + FIXED_BYTES)
      throw new Unreadable('too-large', 'Its prediction would be too large.')
    return { key: Buffer.from(id), value }
  }

  #reserve(bytes: number): void {
    if (this.#at + bytes <= this.#slab.length) return
    this.#slab = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, bytes))
    this.#numbers = new DataView(this.#slab.buffer)
    this.#at = 0
  }

  /** For numbers from 0 to 2^52. */
  #long(value: number): void {
    let rest = value * 2
    for (; rest > 0x7f; rest = Math.floor(rest / 128)) this.#slab[this.#at++] = (rest & 0x7f) | 0x80
    this.#slab[this.#at++] = rest
  }

  #double(value: number): void {
    this.#numbers.setFloat64(this.#at, value, true)
    this.#at += 8
  }

  #text({ bytes, starts, ends }: InspectionView, field: number): void {
    const end = ends[field]
    this.#long(end - starts[field])
    const slab = this.#slab
    let at = this.#at
    let bits = 0
    for (let i = starts[field]; i < end; i++) {
      bits |= bytes[i]
      slab[at++] = bytes[i]
    }
    this.#at = at
    this.#bitsSeen |= bits
  }

  #optionalText(report: InspectionView, field: number): void {
    this.#long(report.starts[field] < 0 ? 0 : 1)
    if (report.starts[field] >= 0) this.#text(report, field)
  }
}
