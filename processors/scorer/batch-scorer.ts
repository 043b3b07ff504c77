import type { Batch, Header, LogRecord, NewRecord } from '../../broker/broker.ts'
import { SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import { type Decoder, withinLimit } from '../../schemas/codec/decoder.ts'
import { type Encoders, encodeAvro } from '../../schemas/codec/encoders.ts'
import { ID, InspectionView } from '../../schemas/codec/inspection-view.ts'
import { type PredictionFields, PredictionWriter } from '../../schemas/codec/prediction-writer.ts'
import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { MAX_ID_BYTES, Unreadable, type UnreadableCode } from '../../schemas/unreadable.ts'
import type { Versioned } from '../models/active-model.ts'

/** How much of a value that is over the limit its dead letter keeps. */
const EXCERPT_BYTES = 4096
/** The W3C's limit for `tracestate`; a `traceparent` has 55. */
const TRACE_HEADER_BYTES = 512

export interface Scored {
  predictions: NewRecord[]
  deadLetters: NewRecord[]
  bytes: number
  /** How many predictions there are of each class. */
  byClass: Uint32Array
  /** The timestamp of each prediction's report. */
  producedAt: Float64Array
  codes: UnreadableCode[]
}

/** The hot path: a batch of reports to their predictions and dead letters, with one version of the model. */
export class BatchScorer {
  readonly versioned: Versioned
  readonly #decoder: Decoder
  readonly #encoders: Encoders
  readonly #view: InspectionView
  readonly #writer: PredictionWriter

  constructor(versioned: Versioned, decoder: Decoder, encoders: Encoders) {
    this.versioned = versioned
    this.#decoder = decoder
    this.#encoders = encoders
    this.#view = new InspectionView(versioned.model.inputColumns)
    this.#writer = new PredictionWriter(encoders)
  }

  score(batch: Batch, now: number): Scored {
    const { model, info } = this.versioned
    const view = this.#view
    const producedAt = new Float64Array(batch.records.length)
    const { classes } = model.dataset
    const byClass = new Uint32Array(classes.length)
    const scored: Scored = { predictions: [], deadLetters: [], bytes: 0, byClass, producedAt, codes: [] }
    const verdict: PredictionFields = {
      prediction: 0,
      className: '',
      probability: model.lastProbability,
      modelVersion: info.version,
      inSample: false,
      partition: batch.partition,
      offset: 0,
      scoredAt: now,
      producedAt: now,
      unseenShare: null,
    }
    for (const record of batch.records) {
      const headers = record.headers && traceHeaders(record.headers)
      try {
        this.#point(record)
        verdict.prediction = model.classifyBytes(view.bytes, view.spans)
        verdict.className = classes[verdict.prediction]
        verdict.unseenShare = model.lastUnseenShare
        verdict.inSample = model.fittedOn.hasBytes(view.bytes, view.starts[ID], view.ends[ID])
        verdict.offset = record.offset
        // A producer may send no timestamp, or any number.
        verdict.producedAt = record.timestamp >= 0 && record.timestamp < 2 ** 47 ? record.timestamp : now
        const { key, value } = this.#writer.write(view, verdict)
        producedAt[scored.predictions.length] = verdict.producedAt
        scored.predictions.push({ key, value, headers })
        byClass[verdict.prediction]++
        scored.bytes += value.length
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error
        const { key, value } = this.#deadLetter(batch, record, error)
        scored.deadLetters.push({ key, value, headers })
        scored.codes.push(error.code)
        scored.bytes += value.length
      }
    }
    return scored
  }

  /** Points the view at the record. Anything but our own Avro is first decoded and written as that. */
  #point({ value, damage }: LogRecord): void {
    if (damage !== undefined) throw new Unreadable('bad-batch', `Its batch cannot be unpacked: ${damage}`)
    const { dataset } = this.versioned.model
    const bytes = withinLimit(value)
    const at = dataset.derives ? -1 : this.#decoder.ownBodyAt('inspection', bytes)
    if (at >= 0) {
      this.#view.read(bytes, at)
      return
    }
    const record = dataset.prepare(this.#decoder.inspection(bytes, dataset.derives || this.#view.readsExtra))
    this.#view.read(encodeAvro('inspection', record), SCHEMAS.inspection.header.length)
  }

  #deadLetter(
    { topic, partition }: Batch,
    record: LogRecord,
    { code, message }: Unreadable,
  ): { key: Buffer | null; value: Buffer } {
    const key = record.key && Buffer.from(record.key.subarray(0, MAX_ID_BYTES))
    const value =
      record.value && record.value.length > MAX_RECORD_BYTES
        ? record.value.subarray(0, EXCERPT_BYTES)
        : record.value
    const truncated = key?.length !== record.key?.length || value !== record.value
    const letter = { topic, partition, offset: record.offset, code, message, key, value, truncated }
    return { key, value: this.#encoders.deadLetter(letter) }
  }
}

/** Copies, so that waiting output does not keep a whole fetch alive. */
function traceHeaders(headers: readonly Header[]): Header[] {
  return ['traceparent', 'tracestate'].flatMap((key) => {
    const value = headers.findLast((header) => header.key === key)?.value
    return value && value.length <= TRACE_HEADER_BYTES ? [{ key, value: Buffer.from(value) }] : []
  })
}
