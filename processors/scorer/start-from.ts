import type { Broker, Place, Range } from '../../broker/broker.ts'
import { isOfTopic } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'

/** A number is a time, in milliseconds since 1970. */
export type StartFrom = 'earliest' | 'latest' | number

/** Gives the offset to start at in a partition where the group has none. */
export type StartAt = (place: Place, range: Range) => Promise<number>

/** `latest` means where the topic ends now, and not whenever a partition is taken up. */
export async function startingPoint(broker: Broker, topics: Topics, from: StartFrom): Promise<StartAt> {
  const ranges = from === 'earliest' ? [] : await broker.ranges(topics.inspections)
  // All of our own topic was meant for us, so what retention has taken is reported as lost. The user's has a past.
  const earliest = ({ start }: Range): number => (topics.named.has(topics.inspections) ? start : 0)
  return async (place, range) => {
    const atFirst = ranges.at(place.partition)
    if (from === 'earliest' || !atFirst || !isOfTopic(atFirst, range.topicId)) return earliest(range)
    return from === 'latest' ? atFirst.end : broker.offsetAt(place, from)
  }
}
