import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { defineCommand } from '../command.ts'
import { timeoutOptions } from '../connect.ts'
import { inputOptions, openInput } from '../input.ts'
import { defaulted, duration, jsonOption, optional, rate, type Values } from '../option.ts'
import { inBatches } from '../run-replay.ts'
import type { Source } from '../run-roles.ts'
import { serviceOptions, untilIdleOption, withService } from '../service.ts'
import { checkServeOptions, serveOptions } from '../serving.ts'
import { keepModelsOption, learningOptions, resolveLearning } from '../training.ts'

const options = {
  rate: defaulted('N', 'records a second to replay at, or max', rate, '200'),
  ...untilIdleOption,
  ...jsonOption,
  ...learningOptions,
  refitInterval: optional('AGE', 'how often to refit (default: 5s during the replay, then 60s)', duration),
  ...keepModelsOption,
  ...inputOptions,
  ...serviceOptions,
  ...serveOptions,
  ...timeoutOptions,
}

export type RunOptions = Values<typeof options>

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
  examples: ['run', 'run inspections.csv --rate max --until-idle', 'run --brokers localhost:9092'],
  async run(files, options, context): Promise<void> {
    checkServeOptions(options)
    const learning = await resolveLearning(options, context)
    let source: Source | undefined
    let { dataDir } = options
    if (files.length > 0) {
      const input = openInput(files, options, learning.learner)
      await input.check()
      source = { synthetic: false, batches: input.batches(), finish: () => input.finish() }
    } else if (!options.brokers && !context.given('dataDir') && context.config?.dataset === undefined) {
      const { syntheticInspections } = await import('../../sample/generate.ts')
      source = { synthetic: true, batches: inBatches(syntheticInspections(), 100), finish: async () => {} }
      dataDir = throwawayFolder()
    }
    const { runRoles } = await import('../run-roles.ts')
    await withService({ ...options, dataDir }, (service) =>
      runRoles(service, options, { learning, source, portGiven: context.given('port') }),
    )
  },
})
