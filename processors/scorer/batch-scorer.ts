import type { Header, LogRecord, NewRecord, Place } from '../../broker/broker.ts'
import { type FetchedRecords, PackedRecords } from '../../broker/packed-records.ts'
import { readAhead } from '../../ml/features/kernel-scanner.ts'
import { CONFLUENT_HEADER_BYTES, SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import type { Decoder } from '../../schemas/codec/decoder.ts'
import { type Encoders, encodeAvro } from '../../schemas/codec/encoders.ts'
import { FlatJsonReader } from '../../schemas/codec/flat-json.ts'
import { ID, InspectionView } from '../../schemas/codec/inspection-view.ts'
import { type PredictionFields, PredictionWriter } from '../../schemas/codec/prediction-writer.ts'
import { provenanceIn } from '../../schemas/codec/provenance.ts'
import { namesSchema } from '../../schemas/codec/writers.ts'
import { KEY_COLUMN } from '../../schemas/dataset/column-plan.ts'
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
  predictions: PackedRecords
  deadLetters: NewRecord[]
  bytes: number
  /** How many predictions there are of each class. */
  byClass: Uint32Array
  /** The timestamp of each prediction's report. */
  producedAt: Float64Array
  codes: UnreadableCode[]
  deletions: Deletion['kind'][]
  /** Lets later predictions overwrite these. */
  release(): void
}

export interface Run {
  /** The indexes of the first record to score, and of the one after the last. */
  from?: number
  to?: number
  /** A dead letter keeps a value of up to this size whole, and only the start of a longer one. */
  mostLetterBytes?: number
}

/** What follows from a record's headers. */
interface Headed {
  headers: readonly Header[] | undefined
  /** Whether a value in our own Avro needs no mapping. */
  isMapped: boolean
  /** Whether they say nothing of how to read the value. */
  isPlain: boolean
  /** Those that its prediction gets. */
  passedOn: readonly Header[] | undefined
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
    this.#flatJson = new FlatJsonReader(this.mapping, this.#view)
    this.#writer = new PredictionWriter(encoders)
  }

  /** Fetches the schemas that the records name. Throws `unavailable` while the registry is down. */
  async prepare(records: FetchedRecords): Promise<void> {
    if (!this.#decoder.hasRegistry) return
    const readsKeys = this.mapping.roots.has(KEY_COLUMN)
    const distinct: LogRecord[] = []
    for (let i = 0; i < records.length; i++)
      if (i === 0 || readsKeys || !isFramedAsTheLast(records, i)) distinct.push(records.at(i))
    await this.#decoder.prepare(distinct, this.mapping)
  }

  /** Our own Avro and flat JSON go from the fetched bytes to the written ones without being decoded. */
  score(batch: Place & { records: FetchedRecords }, now: number, run: Run = {}): Scored {
    const { records } = batch
    const { from = 0, to = records.length, mostLetterBytes = MAX_RECORD_BYTES } = run
    const { usersInput = false } = this.#options
    const { model, info } = this.versioned
    const view = this.#view
    const producedAt = new Float64Array(to - from)
    const { classes } = model.dataset
    const byClass = new Uint32Array(classes.length)
    const scored: Omit<Scored, 'release'> = {
      predictions: new PackedRecords().reserve(to - from),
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
      unseenShare: Number.NaN,
    }
    const writer = this.#writer
    let headed = this.#headed(undefined)
    for (let i = from; i < to; i++) {
      if (records.headers[i] !== headed.headers) headed = this.#headed(records.headers[i])
      readAhead(records.bytes[i])
      try {
        if (!this.#pointInPlace(records, i, headed)) this.#pointAtMapped(records.at(i), batch.partition)
        verdict.prediction = model.classifyBytes(view.bytes, view.spans)
        verdict.className = classes[verdict.prediction]
        verdict.unseenShare = model.lastUnseenShare ?? Number.NaN
        verdict.inSample = model.fittedOn.hasBytes(view.bytes, view.starts[ID], view.ends[ID])
        verdict.offset = records.offsets[i]
        // A producer may send no timestamp, or any number.
        const timestamp = records.timestamps[i]
        verdict.producedAt = timestamp >= 0 && timestamp < 2 ** 47 ? timestamp : now
        if (usersInput && records.keyStarts[i] >= 0) {
          checkKeyLength(records.keyEnds[i] - records.keyStarts[i])
          writer.write(view, verdict, records.bytes[i], records.keyStarts[i], records.keyEnds[i])
        } else writer.write(view, verdict)
        producedAt[scored.predictions.length] = verdict.producedAt
        const { bytes, keyStart, keyEnd, valueStart, valueEnd } = writer
        scored.predictions.add(bytes, keyStart, keyEnd, valueStart, valueEnd, headed.passedOn)
        byClass[verdict.prediction]++
        scored.bytes += valueEnd - valueStart + keyEnd - keyStart
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error
        if (error instanceof Deletion && error.isExpected(usersInput)) {
          scored.deletions.push(error.kind)
          continue
        }
        const record = records.at(i)
        const { key, value } = this.#deadLetter(batch, record, error, mostLetterBytes)
        scored.deadLetters.push({ key, value, headers: record.headers && deadLetterHeaders(record.headers) })
        scored.codes.push(error.code)
        scored.bytes += value.length
      }
    }
    readAhead(undefined)
    return { ...scored, release: writer.lend() }
  }

  #headed(headers: readonly Header[] | undefined): Headed {
    const provenance = provenanceIn(headers)
    return {
      headers,
      isMapped: this.mapping.isDone(provenance),
      isPlain: !provenance && !namesSchema(headers),
      passedOn: headers && predictionHeaders(headers),
    }
  }

  /** Points the view at a record's own bytes, if they are our Avro, mapped as the model would, or flat JSON. */
  #pointInPlace(records: FetchedRecords, index: number, { isMapped, isPlain }: Headed): boolean {
    const bytes = records.bytes[index]
    const start = records.valueStarts[index]
    const end = records.valueEnds[index]
    if (end === start || end - start > MAX_RECORD_BYTES) return false
    const at = isMapped ? this.#decoder.ownBodyAt('inspection', bytes, start, end) : -1
    if (at >= 0) this.#view.read(bytes, at, end)
    else if (isPlain && this.#flatJson.read(bytes, start, end)) this.#options.onMapped?.(this.mapping.absence)
    else return false
    return true
  }

  /** Anything else is decoded, mapped, and written as our Avro. */
  #pointAtMapped({ key, value, headers, offset, damage }: LogRecord, partition: number): void {
    if (damage !== undefined) throw new Unreadable('bad-batch', `Its batch cannot be unpacked: ${damage}`)
    const record = this.#decoder.inspection(value, this.mapping, { key, headers, partition, offset })
    this.#options.onMapped?.(this.mapping.absence)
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

function checkKeyLength(bytes: number): void {
  if (bytes > MAX_KEY_BYTES)
    throw new Unreadable('too-large', `The key has ${bytes} bytes; the limit is ${MAX_KEY_BYTES}.`)
}

/** Whether a record surely names the same schema as the one before it. */
function isFramedAsTheLast(
  { bytes, valueStarts, valueEnds, headers }: FetchedRecords,
  index: number,
): boolean {
  const last = index - 1
  if (headers[index] !== headers[last] || valueEnds[last] - valueStarts[last] <= CONFLUENT_HEADER_BYTES)
    return false
  for (let i = 0; i < CONFLUENT_HEADER_BYTES; i++)
    if (bytes[index][valueStarts[index] + i] !== bytes[last][valueStarts[last] + i]) return false
  return valueStarts[index] >= 0
}
