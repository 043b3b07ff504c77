import { StreamscoreError } from '../../base/errors.ts'
import { printableJson } from '../../base/text/terminal.ts'
import type { Topics } from '../../broker/topics.ts'
import { Health } from '../../processors/runtime/health.ts'
import { defineCommand } from '../options/command.ts'
import { jsonOption, toggle } from '../options/option.ts'
import { print } from '../output/print.ts'
import { connectionOptions, withBroker } from '../wiring/connect.ts'
import { untilIdleOption } from '../wiring/service.ts'
import { stopSignal } from '../wiring/signals.ts'

const TOPICS: Record<string, keyof Topics> = {
  inspections: 'inspections',
  outcomes: 'outcomes',
  predictions: 'predictions',
  'dead-letters': 'deadLetters',
  models: 'models',
}

export const command = defineCommand({
  summary: "Print a topic's records as they arrive",
  arguments: { '<topic>': Object.keys(TOPICS).join(', ') },
  options: {
    fromBeginning: toggle('start at the oldest record instead of the newest'),
    ...untilIdleOption,
    ...jsonOption,
    ...connectionOptions,
  },
  examples: ['tail predictions', 'tail dead-letters --from-beginning --until-idle --json'],
  async run([given], options): Promise<void> {
    const name = given.replace(`${options.prefix}.`, '')
    if (!Object.hasOwn(TOPICS, name)) {
      throw new StreamscoreError('usage', `"${given}" is not one of ${Object.keys(TOPICS).join(', ')}.`)
    }
    const [{ Follower }, { showRecord }, { ModelStore }] = await Promise.all([
      import('../../processors/runtime/follower.ts'),
      import('../output/show-record.ts'),
      import('../../processors/models/model-store.ts'),
    ])
    const signal = stopSignal()
    await withBroker(options, async ({ broker, topics, decoder, log }) => {
      const health = new Health(log)
      const context = { role: 'tail', broker, topics, decoder, log, health } as const
      const follower = new Follower(context, [topics[TOPICS[name]]], (_, { start, end }) =>
        options.fromBeginning ? start : end,
      )
      const ends = (await health.persist(signal, () => follower.ends())) ?? []
      const store = new ModelStore(broker, topics.models)
      // A class keeps its number, so the newest version can name those of one that was pruned.
      const classesOf = (version: number): readonly string[] | undefined =>
        (store.catalog.versions.find((info) => info.version === version) ?? store.catalog.versions.at(-1))
          ?.classes
      try {
        while (!signal.aborted && !(options.untilIdle && follower.reached(ends))) {
          for (const batch of await follower.poll(signal)) {
            if (batch.records.length === 0) continue
            if (name === 'predictions') await health.persist(signal, () => store.refresh())
            const shown = batch.records.map((record) =>
              showRecord(TOPICS[name], batch, record, decoder, classesOf),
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
