import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { inBatches } from '../../processors/trainer/first-model.ts'
import { defineCommand } from '../options/command.ts'
import { inputOptions, openInput } from '../options/input.ts'
import {
  auditIntervalOption,
  keepModelsOption,
  learningOptions,
  resolveLearning,
} from '../options/learning.ts'
import { defaulted, duration, jsonOption, optional, rate } from '../options/option.ts'
import { configuredDataset } from '../options/recipe.ts'
import { timeoutOptions } from '../wiring/connect.ts'
import type { Replay } from '../wiring/run-roles.ts'
import { serviceOptions, untilIdleOption, withService } from '../wiring/service.ts'
import { checkServeOptions, serveOptions } from '../wiring/serving.ts'

const options = {
  rate: defaulted('N', 'records a second to replay at, or max', rate, '200'),
  ...untilIdleOption,
  ...jsonOption,
  ...learningOptions,
  refitInterval: optional('AGE', 'how often to refit (default: 5s during the replay, then 60s)', duration),
  ...auditIntervalOption,
  ...keepModelsOption,
  ...inputOptions,
  ...serviceOptions,
  ...serveOptions,
  ...timeoutOptions,
}

/** A folder for the sample, so that it never mixes with a user's data. */
function throwawayFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'streamscore-sample-'))
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }))
  return folder
}

export const command = defineCommand({
  summary: 'Run every role in one process, replaying files or a synthetic sample',
  arguments: {
    '[file...]': 'reports to replay; with none, and no --brokers or --data-dir, the synthetic sample',
  },
  options,
  examples: ['run', 'run reports.csv --rate max --until-idle', 'run --brokers localhost:9092'],
  async run(files, options, context): Promise<void> {
    checkServeOptions(options)
    const learning = await resolveLearning(options, context)
    let source: Replay | undefined
    let { dataDir } = options
    if (files.length > 0) {
      const input = openInput(files, options, learning.learner)
      await input.check()
      source = { synthetic: false, batches: input.batches(), finish: () => input.finish() }
    } else if (
      !options.brokers &&
      options.topic.length === 0 &&
      !context.given('dataDir') &&
      configuredDataset(context, options) === undefined
    ) {
      const { syntheticInspections } = await import('../../producers/sample/generate.ts')
      source = { synthetic: true, batches: inBatches(syntheticInspections(), 100), finish: async () => {} }
      dataDir = throwawayFolder()
    }
    const { runRoles } = await import('../wiring/run-roles.ts')
    await withService({ ...options, dataDir }, (service) =>
      runRoles(service, options, { learning, source, portGiven: context.given('port') }),
    )
  },
})
