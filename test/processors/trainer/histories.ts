// Plays a made-up history to the real trainer, and holds it to the reference at every idle point.
import assert from 'node:assert/strict'
import { createLogger } from '../../../base/telemetry/log.ts'
import { standardTopics, topicsOf } from '../../../broker/topics.ts'
import { hashId } from '../../../ml/model/id-set.ts'
import { customRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { ModelStore } from '../../../processors/models/model-store.ts'
import { Health } from '../../../processors/runtime/health.ts'
import { runFitJob } from '../../../processors/trainer/promotion/fit-job.ts'
import { isShortage, Trainer } from '../../../processors/trainer/trainer.ts'
import { Decoder } from '../../../schemas/codec/decoder.ts'
import { encodeAvro } from '../../../schemas/codec/encoders.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { inspection } from '../../../schemas/records.ts'
import { referenceWindow } from '../../../tools/rig/reference-window.ts'

const PARTITIONS = 3
const START = Date.parse('2024-06-01T12:00Z')
const RESULTS = ['Pass', 'Fail', 'Pass', 'Fail', null, null, 'No Entry']
const POLICY = {
  minExamples: 2,
  minHoldout: 2,
  maxHoldout: 2,
  margin: Number.POSITIVE_INFINITY,
  guardMargin: 0,
}
const STAGES = [
  { type: 'Tokenizer', inputCol: 'violations', outputCol: 'words' },
  { type: 'HashingTF', inputCol: 'words', outputCol: 'features', numFeatures: 1024 },
  { type: 'LogisticRegression', maxIter: 2, regParam: 0.1 },
]
const learner = new Learner(customRecipe(STAGES, Dataset.chicago.spec))
const log = createLogger('silent', 'json')

/** Whole numbers below `n`, from a seed. */
function dice(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1)
  return (n) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0
    return Math.floor(((state >>> 0) / 2 ** 32) * n)
  }
}

/** The same log, whose readers get each partition in pieces, and some partitions late. */
function fetchingUnevenly(broker, roll) {
  const reader = () => {
    const inner = broker.reader()
    const poll = inner.poll.bind(inner)
    inner.poll = async (waitMs) =>
      (await poll(waitMs)).flatMap((batch) => {
        const taken = roll(batch.records.length + 2)
        if (taken >= batch.records.length || batch.topic.endsWith('models')) return batch
        const next = batch.records[taken].offset
        inner.seek({ ...batch, offset: next })
        return taken === 0 ? [] : { ...batch, records: batch.records.slice(0, taken), next }
      })
    return inner
  }
  return new Proxy(broker, { get: (target, key) => (key === 'reader' ? reader : target[key].bind(target)) })
}

const described = ({ id, label, text }) =>
  `${hashId(id)} ${label} ${learner.featurize(inspection({ id, violations: text }))}`

function rowsOf({ labels, offsets, features, idHashes }) {
  return Array.from(
    labels,
    (label, row) =>
      `${idHashes.subarray(2 * row, 2 * row + 2)} ${label} ${features.subarray(offsets[row], offsets[row + 1])}`,
  )
}

/** Adds to `seen` how often each kind of thing happened, so that the caller can tell that it did. */
export async function playHistory(broker, seed, seen) {
  const roll = dice(seed)
  const topics = topicsOf(`h${seed}`)
  await broker.ensureTopics(standardTopics(topics, PARTITIONS))
  const writer = await broker.transactor(`h${seed}`)
  const limits = { size: 4 + roll(20), reserve: 4, waiting: 3 + roll(15) }
  const ids = 10 + roll(70)
  const newestFirst = roll(3) === 0
  const records = []
  const happened = (what) => Object.assign(seen, { [what]: (seen[what] ?? 0) + 1 })

  async function write(count) {
    const withdrawing = roll(5) === 0
    const writes = Array.from({ length: count }, () => {
      const kind = withdrawing || roll(3) === 0 ? 'outcome' : 'report'
      const number = roll(ids)
      const day = roll(8) === 0 ? roll(100) : newestFirst ? 100 - Math.floor(records.length / 3) : number
      const date = roll(8) === 0 ? undefined : Date.parse('2024-01-01') + day * 864e5
      const results = withdrawing ? null : RESULTS[roll(RESULTS.length)]
      const [id, text, partition] = [`r${number}`, `w${roll(9)} v${roll(50)}`, roll(PARTITIONS)]
      const timestamp = START + records.length
      records.push({
        kind,
        id,
        text,
        date,
        label: learner.dataset.labelOf(results),
        timestamp,
        partition,
        offset: 0,
      })
      const day10 = date === undefined ? null : new Date(date).toISOString().slice(0, 10)
      const value =
        kind === 'report'
          ? encodeAvro('inspection', inspection({ id, results, violations: text, date: day10 }))
          : encodeAvro('outcome', { id, results })
      const topic = kind === 'report' ? topics.inspections : topics.outcomes
      return { topic, partition, records: [{ key: null, value, timestamp }] }
    })
    await writer.commit(writes)
  }

  let duringFit = 0
  async function fit(job) {
    const { examples, holdout, cause } = job.trial
    assert.doesNotMatch(holdout.length === 0 ? cause : '', /gone from the topic/, 'the holdout is whole')
    const rows = rowsOf(examples)
    for (const { row, record, label } of holdout)
      assert.equal(described({ id: record.id, label, text: record.violations }), rows[row])
    happened(holdout.length > 0 ? 'judged fits' : 'other fits')
    if (duringFit > 0) {
      happened('fits with arrivals')
      await write(duringFit)
      duringFit = 0
    }
    return runFitJob(job)
  }

  async function start() {
    const context = {
      role: 'train',
      broker: fetchingUnevenly(broker, roll),
      topics,
      decoder: new Decoder(),
      log,
      health: new Health(log),
    }
    const store = await new ModelStore(broker, topics.models).refresh()
    const trainer = new Trainer(context, store, {
      learner,
      limits,
      policy: POLICY,
      keepModels: 2,
      refitIntervalMs: () => 1e9,
      fit,
    })
    const stop = new AbortController()
    const done = trainer.run(stop.signal)
    const refit = () => Promise.race([trainer.refit(stop.signal), done])
    return { trainer, store, refit, stop: () => stop.abort() ?? done }
  }

  let running = await start()
  try {
    for (let step = 0; step < 5; step++) {
      await write(roll(50))
      if (roll(2) === 0) {
        await running.stop()
        await write(roll(10))
        running = await start()
        happened('restarts')
      }
      duringFit = roll(2) * roll(40)
      await running.refit()
      duringFit = 0
      await running.refit()
      const attempt = await running.refit()

      const { window } = running.trainer
      const expected = referenceWindow(records, limits)
      assert.deepEqual(rowsOf(await window.pack(window.labelled())), expected.map(described))
      if (window.limits.reserve > limits.reserve) happened('used-up reserves')
      if (window.waiting.reports === limits.waiting) happened('full queues')
      if (isShortage(attempt)) continue
      const model = await running.store.load(running.store.catalog.active)
      const unseen = expected.filter(({ id }) => !model.fittedOn.has(id))
      assert.ok(unseen.length < 2 * POLICY.minHoldout, 'no challenger is due')
    }
  } catch (error) {
    throw Object.assign(error, { message: `History ${seed}: ${error.message}` })
  } finally {
    await running.stop()
  }
}
