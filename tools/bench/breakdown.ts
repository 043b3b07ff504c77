// Where a record's microseconds go: each part of the scorer's work alone, warm, in this process.
import { BufferPool } from '../../base/buffer-pool.ts'
import type { Batch, Reader } from '../../broker/broker.ts'
import type { FetchedRecords } from '../../broker/packed-records.ts'
import { encodeBatch, slices } from '../../broker/record-batch.ts'
import type { VersionInfo } from '../../processors/models/catalog.ts'
import { BatchScorer } from '../../processors/scorer/batch-scorer.ts'
import { SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import { Decoder } from '../../schemas/codec/decoder.ts'
import { createEncoders } from '../../schemas/codec/encoders.ts'
import { InspectionView } from '../../schemas/codec/inspection-view.ts'
import { type Bench, fill, loadModel, newStream } from './bench.ts'

export async function breakdown(bench: Bench): Promise<void> {
  const { broker, records, results } = bench
  const stream = await newStream(bench)
  await fill(broker, stream.inspections, bench.reports, 0, records)
  /** `pass` gives the number of records that it handled. */
  const cost = async (name: string, pass: () => number | Promise<number>): Promise<void> => {
    for (let run = 0; run <= bench.repeats; run++) {
      const before = process.cpuUsage()
      let handled = 0
      while (handled < records) handled += await pass()
      const { user, system } = process.cpuUsage(before)
      if (run > 0) results.add(`${name}, CPU µs a record`, (user + system) / handled)
    }
  }

  const fromStart = async (): Promise<Reader> => {
    const reader = broker.reader()
    for (const { partition } of await broker.ranges(stream.inspections))
      reader.seek({ topic: stream.inspections, partition, offset: 0 })
    return reader
  }
  await cost('fetching alone', async () => {
    const reader = await fromStart()
    for (let read = 0; read < records; )
      for (const batch of await reader.pollPacked(1000)) read += batch.records.length
    await reader.close()
    return records
  })

  // Packed records are whole only until their reader's next poll, so the sample is one poll's.
  const sampler = await fromStart()
  let sample: Batch<FetchedRecords>[] = []
  while (!sample.some((batch) => batch.records.length > 0)) sample = await sampler.pollPacked(1000)
  await sampler.close()
  const values = sample.flatMap((batch) => batch.records.toArray().map(({ value }) => value as Buffer))
  const bodyAt = SCHEMAS.inspection.header.length
  const encoders = await createEncoders({ format: 'avro' }, stream)

  for (const preset of ['spark', 'default'] as const) {
    const model = loadModel(bench, preset)
    const view = new InspectionView(model.inputColumns)
    await cost(`${preset}: finding the columns`, () => {
      for (const value of values) view.read(value, bodyAt)
      return values.length
    })
    await cost(`${preset}: that, then tokenizing, hashing and summing`, () => {
      for (const value of values) {
        view.read(value, bodyAt)
        model.classifyBytes(value, view.spans)
      }
      return values.length
    })
    const pool = new BufferPool()
    const scorer = new BatchScorer({ model, info: { version: 1 } as VersionInfo }, new Decoder(), encoders)
    await cost(`${preset}: that, then drift, inSample and encoding the output`, () => {
      for (const batch of sample) {
        const { predictions, release } = scorer.score(batch, Date.now())
        for (const slice of slices(predictions)) pool.giveBack(encodeBatch(slice, 0, undefined, pool).buffer)
        release()
      }
      return values.length
    })
  }
}
