import type { Broker, Write } from '../../broker/broker.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Scored } from './batch-scorer.ts'

/** Says where the output of one input partition goes. */
export type Route = (scored: Pick<Scored, 'predictions' | 'deadLetters'>) => Write[]

/**
 * An input partition is always written to one partition of each output, which keeps its order. Our own outputs grow
 * with our own input, so that each has one writer. Beside the user's topics none is altered, and partitions are shared.
 */
export async function routeOf(broker: Broker, topics: Topics, input: number): Promise<Route> {
  const count = Math.max(input + 1, await broker.partitions(topics.inspections))
  const placeIn = async (topic: string): Promise<Omit<Write, 'records'>> => {
    const grows = !topics.named.has(topics.inspections) && !topics.named.has(topic)
    await broker.growTopic(topic, grows ? count : 1)
    return { topic, partition: grows ? input : input % (await broker.partitions(topic)) }
  }
  const [predictions, deadLetters] = [await placeIn(topics.predictions), await placeIn(topics.deadLetters)]
  return (scored) => [
    { ...predictions, records: scored.predictions },
    { ...deadLetters, records: scored.deadLetters },
  ]
}
