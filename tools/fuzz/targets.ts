// Everything that parses bytes from the network, each with some valid inputs to start from.
import { crc32, gzipSync } from 'node:zlib'
import { crc32c } from '@node-rs/crc32'
import { compressFrameSync } from 'lz4-napi'
import { compressSync } from 'snappy'
import { committedRecords } from '../../broker/kafka/committed-records.ts'
import { FetchedRecords } from '../../broker/packed-records.ts'
import { encodeBatch } from '../../broker/record-batch.ts'
import { topicsOf } from '../../broker/topics.ts'
import { decodeModel, encodeModel } from '../../ml/model/model-format.ts'
import { presetRecipe } from '../../ml/pipeline/recipe.ts'
import { ExampleCollector } from '../../ml/training/example-collector.ts'
import { Learner } from '../../ml/training/learner.ts'
import type { Versioned } from '../../processors/models/active-model.ts'
import { BatchScorer } from '../../processors/scorer/batch-scorer.ts'
import { syntheticInspections } from '../../producers/sample/generate.ts'
import { Decoder } from '../../schemas/codec/decoder.ts'
import { createEncoders, encodeAvro } from '../../schemas/codec/encoders.ts'

export interface Target {
  seeds: readonly Buffer[]
  /** Returns, or throws a StreamscoreError. */
  run(input: Buffer): unknown
}

const HEADER_BYTES = 61

/** The batch with its length and checksum put right, so that what lies behind them is reached. */
export function resealed(batch: Buffer): Buffer {
  if (batch.length < HEADER_BYTES) return batch
  batch.writeInt32BE(batch.length - 12, 8)
  batch.writeUInt32BE(crc32c(batch.subarray(21)), 17)
  return batch
}

/** Node 20 has no zstd. These are "ticket " many times over and a short sentence, from the zstd program. */
const ZSTD_FRAMES = [
  '28b52ffd04587d0000407469636b6574200a01002a905f8c6755fa34',
  [
    '28b52ffd04681d0300f2871514a0390792801d79c9b59bfde1f77fd966f4ebc408c080984a5b2906f6db3991f11dd9a8ed56',
    '8e3d66acd138213a9ced59f4e6f2a2ea3995d2f663a6822983981eaff5c4a249bd3f413df6c358a7acbde73475ab4e450310',
    '059105b4346c5d509ae3b3ae',
  ].join(''),
].map((text) => Buffer.from(text, 'hex'))

export async function fuzzTargets(): Promise<Record<string, Target>> {
  const reports = [...syntheticInspections({ rows: 120, seed: 3 })]
  const values = reports.slice(0, 8).map((report) => encodeAvro('inspection', report))
  const headers = [{ key: 'traceparent', value: Buffer.from('00-1-2-01') }]
  const batch = encodeBatch(
    values.slice(0, 3).map((value) => ({ key: Buffer.from('k'), value: value.subarray(0, 80), headers })),
    5,
  )
  const [header, body] = [batch.subarray(0, HEADER_BYTES), batch.subarray(HEADER_BYTES)]
  const fetched = { topic: 't', partition: 0, errorCode: 0, highWatermark: 9, stableEnd: 9, aborted: [] }
  const read = (bytes: Buffer): unknown =>
    committedRecords({ ...fetched, bytes: resealed(bytes) }, 0).records.toArray()
  const codec = (number: number, seeds: readonly Buffer[]): Target => ({
    seeds,
    run: (input) => read(Buffer.concat([header, input]).fill(number, 22, 23)),
  })

  const learner = new Learner(presetRecipe('default'))
  const model = learner.fit(new ExampleCollector(learner).add(reports).toExamples())
  const versioned = { model, info: { version: 1 } } as Versioned
  const scorer = new BatchScorer(
    versioned,
    new Decoder(),
    await createEncoders({ format: 'avro' }, topicsOf('fuzz')),
  )
  const score = (value: Buffer): unknown =>
    scorer.score(
      {
        topic: 't',
        partition: 0,
        records: FetchedRecords.of([{ key: Buffer.from('0"}'), value, offset: 0, timestamp: 0 }]),
      },
      0,
    )
  const file = Buffer.from(encodeModel(model))
  const arraysAt = 16 + file.readUInt32LE(12)
  const load = (bytes: Buffer): unknown => {
    if (bytes.length >= 16) bytes.writeUInt32LE(crc32(bytes.subarray(12)), 8)
    return decodeModel(bytes, 'The input').score(reports[0])
  }

  return {
    batches: { seeds: [batch], run: read },
    gzip: codec(1, [gzipSync(body)]),
    snappy: codec(2, [compressSync(body)]),
    lz4: codec(3, [compressFrameSync(body)]),
    zstd: codec(4, ZSTD_FRAMES),
    avro: { seeds: values, run: score },
    json: { seeds: reports.slice(0, 8).map((report) => Buffer.from(JSON.stringify(report))), run: score },
    // Nearly all of a model is numbers, and any bits make one. So the header has a target of its own.
    model: { seeds: [file], run: load },
    'model-header': {
      seeds: [file.subarray(16, arraysAt)],
      run(input: Buffer): unknown {
        const bytes = Buffer.concat([file.subarray(0, 16), input, file.subarray(arraysAt)])
        bytes.writeUInt32LE(input.length, 12)
        return load(bytes)
      },
    },
  }
}
