// All four roles in one process.
import { once } from 'node:events'
import { StreamscoreError } from '../../base/errors.ts'
import { count } from '../../base/text/terminal.ts'
import { sleep } from '../../base/waiting.ts'
import { checkInputIsOurs } from '../../broker/topics.ts'
import { listCounts } from '../../processors/offline/fit.ts'
import { together } from '../../processors/runtime/role.ts'
import { drained } from '../../processors/scorer/backlog.ts'
import { Scorer } from '../../processors/scorer/scorer.ts'
import { pausingForModel } from '../../processors/trainer/first-model.ts'
import type { Learning } from '../../processors/trainer/options.ts'
import { Trainer } from '../../processors/trainer/trainer.ts'
import { Publisher } from '../../producers/publish/publisher.ts'
import { replay } from '../../producers/publish/replay.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import type { Inspection } from '../../schemas/records.ts'
import { note, print, printJson } from '../output/print.ts'
import { describeRun, type RunSummary } from '../output/run-summary.ts'
import { Published } from './producing.ts'
import type { Service } from './service.ts'
import { openServer, type ServeOptions } from './serving.ts'

const REFIT_WHILE_REPLAYING_MS = 5000
const REFIT_AFTERWARDS_MS = 60_000
const PROGRESS_MS = 5000

interface RunOptions extends ServeOptions {
  rate: number
  refitInterval: number | undefined
  auditInterval: number | undefined
  keepModels: number
  untilIdle: boolean
  json: boolean
  transactionTimeout: number
}

export interface Replay {
  synthetic: boolean
  batches: AsyncIterable<Inspection[]> | Iterable<Inspection[]>
  /** Called once all of it has been published. */
  finish(): Promise<void>
}

export async function runRoles(
  service: Service,
  options: RunOptions,
  { learning, source, portGiven }: { learning: Learning; source: Replay | undefined; portGiven: boolean },
): Promise<void> {
  const { broker, topics, store, log } = service
  if (source) checkInputIsOurs(topics)
  const synthetic = source?.synthetic ?? false
  let replaying = source !== undefined
  const refitIntervalMs = (): number =>
    options.refitInterval ?? (replaying ? REFIT_WHILE_REPLAYING_MS : REFIT_AFTERWARDS_MS)
  const scoring = service.role('score')
  const scorer = new Scorer(scoring, store, () => service.createEncoders('prediction', 'dead-letter'), {
    transactionTimeoutMs: options.transactionTimeout,
  })
  const trainer = new Trainer(service.role('train'), store, {
    ...learning,
    refitIntervalMs,
    auditIntervalMs: options.auditInterval,
    keepModels: options.keepModels,
    besideScorer: true,
  })
  const server = await openServer(service, options, { synthetic, anyPortWillDo: !portGiven })
  if (synthetic) note('Replaying a synthetic sample: every report in it is made up.')
  const published = new Published(topics)

  async function produce({ batches, finish }: Replay, signal: AbortSignal): Promise<void> {
    const encoders = await scoring.health.persist(signal, () => service.createEncoders('inspection'))
    if (!encoders) return
    const paused = pausingForModel(batches, {
      dataset: learning.learner.dataset,
      minExamples: learning.policy.minExamples,
      exists: () => store.catalog.active !== null,
      async attempt(wanted: number): Promise<void> {
        while (published.totals.report < wanted && !signal.aborted) await sleep(10)
        await trainer.refit(signal)
      },
    })
    const onAcknowledged = published.add.bind(published)
    const publisher = new Publisher(broker, topics, encoders)
    const settings = {
      publisher,
      mapping: Mapping.of(learning.learner),
      perSecond: options.rate,
      report: (record: Inspection) => record,
      outcomeDelayMs: undefined,
      onAcknowledged,
    }
    if (await replay(paused, settings, signal)) await finish()
  }

  async function summarize(signal: AbortSignal): Promise<void> {
    // What is waiting goes to the model that was active when it came, and not to one that has been fitted on it.
    if (store.catalog.active !== null) await drained(scoring, signal)
    const attempt = await trainer.refit(signal, { final: source !== undefined })
    if (store.catalog.active !== null) await drained(scoring, signal)
    else if (attempt && options.untilIdle)
      throw new StreamscoreError('too-few-labels', `No model can be fitted. ${attempt.reason}`)
    await trainer.audit(signal, { final: true })
    await server.caughtUp(signal)
    if (signal.aborted) return
    const { predictions, deadLetters } = scorer.tally
    const summary: RunSummary = {
      synthetic,
      produced: published.totals.report,
      predictions,
      deadLetters,
      activeVersion: store.catalog.active,
      ...trainer.decisions,
      quality: server.assessment().rolling,
    }
    await (options.json ? printJson(summary) : print(describeRun(summary)))
    if (!options.untilIdle) note(`Still running at ${server.url}. Ctrl-C stops it.`)
  }

  let shown = 0
  function showProgress(): void {
    const { predictions, byClass } = scorer.tally
    const info = scorer.active.current?.info
    if (!info || predictions === shown) return
    shown = predictions
    const split = listCounts(info.classes.map((name, label) => [name, byClass[label] ?? 0]))
    log.info({ role: 'score', predictions: shown }, `${count(shown)} predictions so far: ${split}.`)
  }

  const progress = setInterval(showProgress, PROGRESS_MS)
  await together(service.signal, [
    (stop) => scorer.run(stop),
    (stop) => trainer.run(stop),
    (stop) => server.run(stop),
    async (stop) => {
      if (source) await produce(source, stop)
      replaying = false
      if (source || options.untilIdle) await summarize(stop)
      if (!options.untilIdle && !stop.aborted) await once(stop, 'abort')
    },
  ]).finally(() => clearInterval(progress))
}
