import fc from 'fast-check'
import { expect, test } from 'vitest'
import { FetchedRecords } from '../../../broker/packed-records.ts'
import { encodeBatch, storedBatches } from '../../../broker/record-batch.ts'
import { decodeRecords } from '../../../broker/record-layout.ts'
import { BatchScorer } from '../../../processors/scorer/batch-scorer.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { createEncoders, encodeAvro } from '../../../schemas/codec/encoders.ts'
import { POISON } from '../../support/poison.ts'
import { fitted, reports } from '../../support/reports.ts'

const model = await fitted(reports(0, 400))
const decoder = new Decoder()

const report = fc
  .tuple(
    fc.constantFrom(...reports(390, 420)),
    fc.constantFrom({}, {}, { name: 'Café' }, { violations: '' }, { date: null }),
  )
  .map(([whole, change]) => ({ ...whole, ...change }))
const sound = fc.oneof(
  report.map((each) => encodeAvro('inspection', each)),
  report.map(({ extra: _, ...flat }) => Buffer.from(JSON.stringify(flat))),
  report.map((each) => Buffer.from(JSON.stringify(each))),
)
const value = fc.oneof(
  { arbitrary: sound, weight: 5 },
  fc.tuple(sound, fc.nat()).map(([bytes, at]) => bytes.subarray(0, at % bytes.length)),
  fc
    .tuple(sound, fc.nat(), fc.nat(255))
    .map(([bytes, at, byte]) => bytes.fill(byte, at % bytes.length, (at % bytes.length) + 1)),
  fc.constantFrom(...POISON.map((each) => each.value).filter((bytes) => !(bytes?.length > 5000))),
)
const key = fc.option(fc.string().map((text) => Buffer.from(text)))

/** What the decoder and the model make of a record that stands alone. */
function plainly({ key, value }, usersInput) {
  try {
    const record = decoder.inspection(value)
    const { id, name, date, results } = record
    const { probability } = model.score(record)
    const verdict = { probability, unseenShare: model.lastUnseenShare, inSample: model.fittedOn.has(id) }
    return { key: String((usersInput && key) || id), id, name, date, results, ...verdict }
  } catch ({ code }) {
    return code
  }
}

test.each([
  ['avro', false],
  ['avro', true],
  ['json', true],
])(
  "a batch gives what its records give one by one, as %s, on a user's topic: %s",
  async (format, usersInput) => {
    const encoders = await createEncoders({ format }, {})
    const scorer = new BatchScorer({ model, info: { version: 1 } }, decoder, encoders, { usersInput })
    const property = fc.property(
      fc.array(fc.record({ key, value }), { minLength: 1, maxLength: 30, size: 'max' }),
      (sent) => {
        const records = new FetchedRecords()
        const [batch] = storedBatches(encodeBatch(sent, 0))
        decodeRecords(batch, batch.body, 0, records)
        const { predictions, codes } = scorer.score({ topic: 't', partition: 0, records }, 0)
        const expected = sent
          .filter((each) => each.value || !usersInput)
          .map((each) => plainly(each, usersInput))
        expect(codes).toEqual(expected.filter((each) => typeof each === 'string'))
        expect(
          predictions.toArray().map((each) => ({ key: String(each.key), ...decoder.prediction(each.value) })),
        ).toMatchObject(expected.filter((each) => typeof each !== 'string'))
      },
    )
    fc.assert(property, { seed: 21, numRuns: 150 })
  },
)

test.each(['avro', 'json'])(
  'predictions stay whole until they are released, in any order, as %s',
  async (format) => {
    const scorer = new BatchScorer(
      { model, info: { version: 1 } },
      decoder,
      await createEncoders({ format }, {}),
    )
    const [first] = reports(0, 1)
    const bytesOf = ({ predictions }) =>
      Buffer.concat(predictions.toArray().flatMap(({ key, value }) => [key, value]))
    const held = []
    const slabs = new Set()
    let written = 0
    const steps = fc.sample(fc.tuple(fc.nat(40), fc.nat()), { seed: 21, numRuns: 150 })
    for (const [step, [size, choice]] of steps.entries()) {
      const sent = Array.from({ length: size }, (_, offset) => {
        const value = encodeAvro('inspection', { ...first, name: `${step} ${offset} `.repeat(2000) })
        return { key: null, value, offset, timestamp: 0 }
      })
      const scored = scorer.score({ topic: 't', partition: 0, records: FetchedRecords.of(sent) }, 0)
      held.push({ scored, bytes: bytesOf(scored) })
      written += scored.bytes
      for (const { buffer } of scored.predictions.bytes) slabs.add(buffer)
      if (held.length < 4) continue
      const [done] = held.splice(choice % held.length, 1)
      expect(bytesOf(done.scored).equals(done.bytes)).toBe(true)
      done.scored.release()
    }
    expect([...slabs].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(written / 3)
  },
)
