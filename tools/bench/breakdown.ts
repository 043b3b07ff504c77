// Where a record's microseconds go: each part of the scorer's work alone, warm, in this process.
import { readFileSync } from 'node:fs'
import type { Batch } from '../../broker/broker.ts'
import { readToEnd } from '../../broker/read.ts'
import { encodeBatch, slices } from '../../broker/record-batch.ts'
import { decodeModel } from '../../ml/model/model-format.ts'
import type { VersionInfo } from '../../processors/models/catalog.ts'
import { BatchScorer } from '../../processors/scorer/batch-scorer.ts'
import { SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import { Decoder } from '../../schemas/codec/decoder.ts'
import { createEncoders } from '../../schemas/codec/encoders.ts'
import { InspectionView } from '../../schemas/codec/inspection-view.ts'
import { type Bench, fill, modelPath, newStream } from './bench.ts'

const SAMPLE_BATCHES = 10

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

  const sample: Batch[] = []
  await cost('fetching alone', async () => {
    for await (const batch of readToEnd(broker, stream.inspections))
      if (sample.length < SAMPLE_BATCHES) sample.push(batch)
    return records
  })
  const values = sample.flatMap((batch) => batch.records.map(({ value }) => value as Buffer))
  const bodyAt = SCHEMAS.inspection.header.length
  const encoders = await createEncoders({ format: 'avro' }, stream)

  for (const preset of ['spark', 'default'] as const) {
    const model = decodeModel(readFileSync(modelPath(bench.folder, preset)), preset)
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
    const scorer = new BatchScorer({ model, info: { version: 1 } as VersionInfo }, new Decoder(), encoders)
    await cost(`${preset}: that, then drift, inSample and encoding the output`, () => {
      for (const batch of sample)
        for (const slice of slices(scorer.score(batch, Date.now()).predictions)) encodeBatch(slice, 0)
      return values.length
    })
  }
}
