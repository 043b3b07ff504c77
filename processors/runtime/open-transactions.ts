import { counted } from '../../base/text/terminal.ts'
import type { Place, Range } from '../../broker/broker.ts'
import { placeKey } from '../../broker/read.ts'

/** An ordinary transaction is over well within this. */
const PATIENCE_MS = 10_000

type Ends = Place & Pick<Range, 'end' | 'highWatermark'>

export function describeBlock({ topic, partition, end, highWatermark }: Ends): string {
  const waiting = counted(highWatermark - end, 'offset')
  return `A producer has left a transaction open at offset ${end} of ${topic} partition ${partition}. It holds back ${waiting} until it ends or times out.`
}

/** Notices a transaction that stays open, since no record behind it can be read. */
export class OpenTransactions {
  readonly #seen = new Map<string, { end: number; since: number }>()

  /** Given where a partition ends now, says what is wrong if it has been held there for long. */
  check(ends: Ends): string | undefined {
    if (ends.highWatermark <= ends.end) {
      if (this.#seen.size > 0) this.#seen.delete(placeKey(ends))
      return undefined
    }
    const seen = this.#seen.get(placeKey(ends))
    if (seen?.end === ends.end)
      return performance.now() - seen.since > PATIENCE_MS ? describeBlock(ends) : undefined
    this.#seen.set(placeKey(ends), { end: ends.end, since: performance.now() })
    return undefined
  }
}
