import { StreamscoreError } from '../../base/errors.ts'
import { defineCommand } from '../options/command.ts'
import {
  auditIntervalOption,
  keepModelsOption,
  learningOptions,
  resolveLearning,
} from '../options/learning.ts'
import { defaulted, duration, fraction, toggle } from '../options/option.ts'
import { tuneMemoryForWindow } from '../wiring/memory.ts'
import { listenIfAsked, serviceOptions, untilIdleOption, withService } from '../wiring/service.ts'

export const command = defineCommand({
  summary: 'Keep the window of labelled reports, refit on it, and promote what holds up',
  options: {
    ...learningOptions,
    joinRows: toggle("make one report of the guard file's rows that share an id"),
    refitInterval: defaulted('AGE', 'how often to refit, if there are new labels', duration, '60s'),
    ...auditIntervalOption,
    sample: defaulted(
      'FRACTION',
      'the share of the ids to learn from, for a very fast stream',
      fraction,
      '1',
    ),
    ...keepModelsOption,
    ...untilIdleOption,
    ...serviceOptions,
  },
  examples: ['train --brokers localhost:9092 --guard trusted.csv', 'train --preset spark --until-idle'],
  async run(_, options, context): Promise<void> {
    tuneMemoryForWindow()
    const [{ isShortage, Trainer }, { together }] = await Promise.all([
      import('../../processors/trainer/trainer.ts'),
      import('../../processors/runtime/role.ts'),
    ])
    const learning = await resolveLearning(options, context)
    await withService(options, async (service) => {
      const { keepModels } = options
      const refitIntervalMs = (): number => options.refitInterval
      const trainer = new Trainer(service.role('train'), service.store, {
        ...learning,
        refitIntervalMs,
        auditIntervalMs: options.auditInterval,
        keepModels,
        sample: options.sample,
      })
      await listenIfAsked(service, options)
      const refitOnce = async (stop: AbortSignal): Promise<void> => {
        const attempt = await trainer.refit(stop)
        if ((attempt && isShortage(attempt)) || (attempt && service.store.catalog.active === null)) {
          throw new StreamscoreError('too-few-labels', `No model can be fitted. ${attempt.reason}`)
        }
        await trainer.audit(stop, { final: true })
      }
      await together(service.signal, [(stop) => trainer.run(stop), ...(options.untilIdle ? [refitOnce] : [])])
    })
  },
})
