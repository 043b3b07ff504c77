import type { Broker, Place, Write } from '../../broker/broker.ts'
import { PackedRecords } from '../../broker/packed-records.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Scored } from './batch-scorer.ts'

/** Gives the writes that put the output of input partitions where it belongs, one for each place. */
export type Route = (outputs: readonly { partition: number; scored: Scored }[]) => Write[]

/**
 * An input partition is always written to one partition of each output, which keeps its order. Our own outputs grow
 * with our own input, so that each has one writer. Beside the user's topics none is altered, and partitions are shared.
 */
export async function routeOf(broker: Broker, topics: Topics, inputs: readonly number[]): Promise<Route> {
  const count = Math.max(Math.max(...inputs) + 1, await broker.partitions(topics.inspections))
  const widthOf = async (topic: string): Promise<number> => {
    const grows = !topics.named.has(topics.inspections) && !topics.named.has(topic)
    await broker.growTopic(topic, grows ? count : 1)
    return grows ? count : broker.partitions(topic)
  }
  const widths = {
    predictions: await widthOf(topics.predictions),
    deadLetters: await widthOf(topics.deadLetters),
  }
  return (outputs) => {
    const byPlace = (kind: keyof typeof widths): [Place, Scored[]][] => {
      const groups = new Map<number, Scored[]>()
      for (const { partition, scored } of outputs) {
        if (scored[kind].length === 0) continue
        const to = partition % widths[kind]
        if (!groups.get(to)?.push(scored)) groups.set(to, [scored])
      }
      return [...groups].map(([partition, all]) => [{ topic: topics[kind], partition }, all])
    }
    return [
      ...byPlace('predictions').map(([place, all]) => ({
        ...place,
        records: PackedRecords.concat(all.map(({ predictions }) => predictions)),
      })),
      ...byPlace('deadLetters').map(([place, all]) => ({
        ...place,
        records: all.flatMap(({ deadLetters }) => deadLetters),
      })),
    ]
  }
}
