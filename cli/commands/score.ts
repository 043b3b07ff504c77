import { StreamscoreError } from '../../base/errors.ts'
import { counted } from '../../base/text/terminal.ts'
import type { StartFrom } from '../../processors/scorer/start-from.ts'
import { defineCommand } from '../options/command.ts'
import { defaulted, duration, expected } from '../options/option.ts'
import { timeoutOptions } from '../wiring/connect.ts'
import { tuneMemoryForScoring } from '../wiring/memory.ts'
import { listenIfAsked, serviceOptions, untilIdleOption, withService } from '../wiring/service.ts'

/** A time with no zone is in UTC, so that it means the same on every machine. */
function startFrom(given: string): StartFrom {
  if (given === 'earliest' || given === 'latest') return given
  if (/^[\d.]+[a-z]+$/.test(given)) return Math.max(0, Date.now() - duration(given))
  if (/^\d{13}$/.test(given)) return Number(given)
  const [, day, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i.exec(given) ?? []
  const at = Date.parse(`${day}T${time}${zone}`)
  // Date.parse takes 30 February for a day in March.
  return at >= 0 && new Date(day).toISOString().startsWith(day)
    ? at
    : expected('earliest, latest, a time such as 2026-03-01T09:00:00Z, or an age such as 2h')
}

export const command = defineCommand({
  summary: 'Score each report with the active model, exactly once',
  options: {
    startFrom: defaulted(
      'WHERE',
      'where to start if the group has no offset: earliest, latest, a time, or an age such as 2h',
      startFrom,
      'earliest',
    ),
    ...untilIdleOption,
    ...serviceOptions,
    ...timeoutOptions,
  },
  examples: [
    'score --brokers localhost:9092 --port 9464',
    'score --until-idle',
    'score --topic inspections=support.tickets --start-from latest --format json',
  ],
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
      const scorer = new Scorer(context, store, () => service.createEncoders('prediction', 'dead-letter'), {
        startFrom: options.startFrom,
        transactionTimeoutMs: options.transactionTimeout,
      })
      await listenIfAsked(service, options)
      const until = options.untilIdle ? [(stop: AbortSignal) => drained(context, stop)] : []
      await together(signal, [(stop) => scorer.run(stop), ...until])

      const { predictions, deadLetters, deletions } = scorer.tally
      const made = `${counted(predictions, 'prediction')} and ${counted(deadLetters, 'dead letter')}`
      const passed = deletions > 0 ? ` Passed over ${counted(deletions, 'deletion')}.` : ''
      context.log.info({ predictions, deadLetters, deletions }, `Stopped after ${made}.${passed}`)
    })
  },
})
