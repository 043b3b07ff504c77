import { StreamscoreError } from '../../base/errors.ts'
import { counted } from '../../base/text/terminal.ts'
import { defineCommand } from '../options/command.ts'
import { timeoutOptions } from '../wiring/connect.ts'
import { tuneMemoryForScoring } from '../wiring/memory.ts'
import { listenIfAsked, serviceOptions, untilIdleOption, withService } from '../wiring/service.ts'

export const command = defineCommand({
  summary: 'Score each report with the active model, exactly once',
  options: { ...untilIdleOption, ...serviceOptions, ...timeoutOptions },
  examples: ['score --brokers localhost:9092 --port 9464', 'score --until-idle'],
  async run(_, options): Promise<void> {
    tuneMemoryForScoring()
    const [{ Scorer }, { drained }, { together }] = await Promise.all([
      import('../../processors/scorer/scorer.ts'),
      import('../../processors/scorer/backlog.ts'),
      import('../../processors/runtime/role.ts'),
    ])
    await withService(options, async (service) => {
      const { store, topics, signal } = service
      if (options.untilIdle && store.catalog.active === null) {
        const advice = 'Run "train" or "models publish" first.'
        throw new StreamscoreError(
          'no-model',
          `There is no model in ${topics.models} to score with. ${advice}`,
        )
      }
      const context = service.role('score')
      const scorer = new Scorer(context, store, service.createEncoders)
      await listenIfAsked(service, options)
      const until = options.untilIdle ? [(stop: AbortSignal) => drained(context, stop)] : []
      await together(signal, [(stop) => scorer.run(stop), ...until])

      const { predictions, deadLetters } = scorer.tally
      const made = `${counted(predictions, 'prediction')} and ${counted(deadLetters, 'dead letter')}`
      context.log.info({ predictions: predictions, deadLetters }, `Stopped after ${made}.`)
    })
  },
})
