import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { printableJson } from '../../base/text/terminal.ts'
import type { Topics } from '../../broker/topics.ts'
import { Health } from '../../processors/runtime/health.ts'
import { defineCommand } from '../options/command.ts'
import { jsonOption, toggle } from '../options/option.ts'
import { print } from '../output/print.ts'
import type { Showing } from '../output/show-record.ts'
import { connectionOptions, topicsIn, withBroker } from '../wiring/connect.ts'
import { untilIdleOption } from '../wiring/service.ts'
import { stopSignal } from '../wiring/signals.ts'

const KINDS = ['inspections', 'outcomes', 'predictions', 'dead-letters', 'models'] as const

/** What was asked for, by its kind or by a topic's name. */
function chosen(given: string, topics: Topics): { kind: Showing['kind']; names: readonly string[] } {
  const lists = [
    [topics.inspections],
    topics.outcomeSources,
    [topics.predictions],
    [topics.deadLetters],
    [topics.models],
  ]
  for (const [i, kind] of KINDS.entries()) {
    if (given === kind) return { kind, names: lists[i] }
    if (lists[i].includes(given)) return { kind, names: [given] }
  }
  throw new StreamscoreError('usage', `"${given}" is not one of ${KINDS.join(', ')}.`)
}

export const command = defineCommand({
  summary: "Print a topic's records as they arrive",
  arguments: { '<topic>': KINDS.join(', ') },
  options: {
    fromBeginning: toggle('start at the oldest record instead of the newest'),
    ...untilIdleOption,
    ...jsonOption,
    ...connectionOptions,
  },
  examples: ['tail predictions', 'tail dead-letters --from-beginning --until-idle --json'],
  async run([given], options, context): Promise<void> {
    const { kind, names } = chosen(given, topicsIn(options))
    const [{ Follower }, { showRecord }, { ModelStore }, { streamMapping }, { configuredShape }] =
      await Promise.all([
        import('../../processors/runtime/follower.ts'),
        import('../output/show-record.ts'),
        import('../../processors/models/model-store.ts'),
        import('../../processors/models/stream-mapping.ts'),
        import('../options/recipe.ts'),
      ])
    const signal = stopSignal()
    await withBroker(options, async ({ broker, topics, decoder, log }) => {
      const health = new Health(log)
      const follower = new Follower(
        { role: 'tail', broker, topics, decoder, log, health },
        names,
        (_, { start, end }) => (options.fromBeginning ? start : end),
      )
      const ends = (await health.persist(signal, () => follower.ends())) ?? []
      const store = new ModelStore(broker, topics.models)
      const mapped = kind === 'inspections' || kind === 'outcomes'
      const mapping = await streamMapping(mapped ? store : undefined, configuredShape(context))
      // A class keeps its number, so the newest version can name those of one that was pruned.
      const classesOf = (version: number): readonly string[] | undefined =>
        (store.catalog.versions.find((info) => info.version === version) ?? store.catalog.versions.at(-1))
          ?.classes
      // Without the right to read the models, classes are shown by number.
      const learnClasses = (): Promise<unknown> =>
        store.refresh().catch((error) => (hasCode(error, 'denied') ? undefined : Promise.reject(error)))
      try {
        while (!signal.aborted && !(options.untilIdle && follower.reached(ends))) {
          for (const batch of await follower.poll(signal, mapping)) {
            if (batch.records.length === 0) continue
            if (kind === 'predictions') await health.persist(signal, learnClasses)
            const shown = batch.records.map((record) =>
              showRecord(batch, record, { kind, decoder, mapping, classesOf }),
            )
            await print(
              shown.map(({ json, line }) => (options.json ? printableJson(json) : line())).join('\n'),
            )
          }
        }
      } finally {
        await follower.close()
      }
    })
  },
})
