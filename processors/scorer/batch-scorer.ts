import type { LogRecord, NewRecord, Place } from '../../broker/broker.ts'
import { SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import { type Decoder, withinLimit } from '../../schemas/codec/decoder.ts'
import { type Encoders, encodeAvro } from '../../schemas/codec/encoders.ts'
import { FlatJsonReader } from '../../schemas/codec/flat-json.ts'
import { ID, InspectionView } from '../../schemas/codec/inspection-view.ts'
import { type PredictionFields, PredictionWriter } from '../../schemas/codec/prediction-writer.ts'
import { provenanceIn } from '../../schemas/codec/provenance.ts'
import { framingOf } from '../../schemas/codec/writers.ts'
import { type Absence, Mapping } from '../../schemas/dataset/mapping.ts'
import { MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { Deletion, MAX_ID_BYTES, Unreadable, type UnreadableCode } from '../../schemas/unreadable.ts'
import type { Versioned } from '../models/active-model.ts'
import { deadLetterHeaders, predictionHeaders } from './headers.ts'

/** How much of a value that is over the limit its dead letter keeps. */
export const EXCERPT_BYTES = 4096
/** With its key, a prediction must still fit in a message. */
const MAX_KEY_BYTES = 64 << 10

export interface ScoringOptions {
  /** The input is the user's own topic: its keys are kept, and its tombstones are passed over. */
  usersInput?: boolean
  /** Told what each record that had to be mapped had no field for. */
  onMapped?: (absence: Absence) => void
}

export interface Scored {
  predictions: NewRecord[]
  deadLetters: NewRecord[]
  bytes: number
  /** How many predictions there are of each class. */
  byClass: Uint32Array
  /** The timestamp of each prediction's report. */
  producedAt: Float64Array
  codes: UnreadableCode[]
  deletions: Deletion['kind'][]
}

/** The hot path: a batch of reports to their predictions and dead letters, with one version of the model. */
export class BatchScorer {
  readonly versioned: Versioned
  readonly mapping: Mapping
  readonly #options: ScoringOptions
  readonly #decoder: Decoder
  readonly #encoders: Encoders
  readonly #view: InspectionView
  readonly #flatJson: FlatJsonReader
  readonly #writer: PredictionWriter

  constructor(versioned: Versioned, decoder: Decoder, encoders: Encoders, options: ScoringOptions = {}) {
    this.versioned = versioned
    this.mapping = Mapping.of(versioned.model)
    this.#options = options
    this.#decoder = decoder
    this.#encoders = encoders
    this.#view = new InspectionView(versioned.model.inputColumns)
    this.#flatJson = new FlatJsonReader(this.mapping, versioned.model.inputColumns)
    this.#writer = new PredictionWriter(encoders)
  }

  /** A dead letter keeps a value of up to `mostLetterBytes` whole, and only the start of a longer one. */
  score(
    batch: Place & { records: readonly LogRecord[] },
    now: number,
    mostLetterBytes: number = MAX_RECORD_BYTES,
  ): Scored {
    const { usersInput = false } = this.#options
    const { model, info } = this.versioned
    const view = this.#view
    const producedAt = new Float64Array(batch.records.length)
    const { classes } = model.dataset
    const byClass = new Uint32Array(classes.length)
    const scored: Scored = {
      predictions: [],
      deadLetters: [],
      bytes: 0,
      byClass,
      producedAt,
      codes: [],
      deletions: [],
    }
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
      try {
        this.#point(record, batch.partition)
        verdict.prediction = model.classifyBytes(view.bytes, view.spans)
        verdict.className = classes[verdict.prediction]
        verdict.unseenShare = model.lastUnseenShare
        verdict.inSample = model.fittedOn.hasBytes(view.bytes, view.starts[ID], view.ends[ID])
        verdict.offset = record.offset
        // A producer may send no timestamp, or any number.
        verdict.producedAt = record.timestamp >= 0 && record.timestamp < 2 ** 47 ? record.timestamp : now
        const { key, value } = this.#writer.write(view, verdict)
        const headers = record.headers && predictionHeaders(record.headers)
        producedAt[scored.predictions.length] = verdict.producedAt
        scored.predictions.push({ key: usersInput && record.key ? keptKey(record.key) : key, value, headers })
        byClass[verdict.prediction]++
        scored.bytes += value.length
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error
        if (error instanceof Deletion && error.isExpected(usersInput)) {
          scored.deletions.push(error.kind)
          continue
        }
        const { key, value } = this.#deadLetter(batch, record, error, mostLetterBytes)
        scored.deadLetters.push({ key, value, headers: record.headers && deadLetterHeaders(record.headers) })
        scored.codes.push(error.code)
        scored.bytes += value.length
      }
    }
    return scored
  }

  /** Points the view at the record. Anything but our own Avro, mapped as the model would, is first written as that. */
  #point({ key, value, headers, offset, damage }: LogRecord, partition: number): void {
    if (damage !== undefined) throw new Unreadable('bad-batch', `Its batch cannot be unpacked: ${damage}`)
    const { mapping } = this
    const bytes = withinLimit(value)
    const provenance = provenanceIn(headers)
    const at = mapping.isDone(provenance) ? this.#decoder.ownBodyAt('inspection', bytes) : -1
    if (at >= 0) {
      this.#view.read(bytes, at)
      return
    }
    const flat = provenance || framingOf(bytes, headers, 'value') ? undefined : this.#flatJson.read(bytes)
    const record = flat ?? this.#decoder.inspection(bytes, mapping, { key, headers, partition, offset })
    this.#options.onMapped?.(mapping.absence)
    this.#view.read(encodeAvro('inspection', record), SCHEMAS.inspection.header.length)
  }

  #deadLetter(
    { topic, partition }: Place,
    record: LogRecord,
    { code, message }: Unreadable,
    mostBytes: number,
  ): { key: Buffer | null; value: Buffer } {
    const key = record.key && Buffer.from(record.key.subarray(0, MAX_ID_BYTES))
    const value =
      record.value && record.value.length > mostBytes ? record.value.subarray(0, EXCERPT_BYTES) : record.value
    const truncated = key?.length !== record.key?.length || value !== record.value
    const letter = { topic, partition, offset: record.offset, code, message, key, value, truncated }
    return { key, value: this.#encoders.deadLetter(letter) }
  }
}

/** A copy, so that waiting output does not keep a whole fetch alive. */
function keptKey(key: Buffer): Buffer {
  if (key.length <= MAX_KEY_BYTES) return Buffer.from(key)
  throw new Unreadable('too-large', `The key has ${key.length} bytes; the limit is ${MAX_KEY_BYTES}.`)
}
