import { ModelStore } from '../../processors/models/model-store.ts'
import { streamMapping } from '../../processors/models/stream-mapping.ts'
import { sampleOutcomes, sampleReports } from '../../processors/offline/topic-sample.ts'
import type { Shape } from '../../schemas/dataset/column-plan.ts'
import { print, printJson, warn } from '../output/print.ts'
import { describeTopic, topicJson, topicWarnings } from '../output/topic-description.ts'
import { type ConnectionOptions, withBroker } from './connect.ts'

/** Describes the named inputs. It creates, joins and commits nothing. */
export function describeTopics(
  options: ConnectionOptions & { head: number; newest: number; json: boolean },
  shape: Shape | undefined,
): Promise<void> {
  const { head, json, newest: records } = options
  return withBroker({ ...options, access: 'look' }, async ({ broker, topics, decoder }) => {
    const store = (await broker.hasTopic(topics.models)) ? new ModelStore(broker, topics.models) : undefined
    const mapping = await streamMapping(store, shape)
    const sampling = { broker, decoder, mapping, records }
    const named = Object.fromEntries(options.topic)
    const reports = named.inspections ? await sampleReports(sampling, named.inspections) : undefined
    const outcomes = named.outcomes ? await sampleOutcomes(sampling, named.outcomes) : undefined
    const samples = [reports, outcomes].filter((sample) => sample !== undefined)
    if (json)
      await printJson({
        ...(reports && topicJson(reports, head)),
        ...(outcomes && { outcomes: topicJson(outcomes, head) }),
      })
    else await print(samples.map((sample) => describeTopic(sample, mapping.dataset, head)).join('\n\n'))
    for (const message of samples.flatMap(topicWarnings)) warn(message)
  })
}
