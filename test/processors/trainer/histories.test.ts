import { expect, test } from 'vitest'
import { EmbeddedBroker } from '../../../broker/embedded/embedded-broker.ts'
import { scratch } from '../../support/scratch.ts'
import { playHistory } from './histories.ts'

const HISTORIES = Number(process.env.TEST_HISTORIES ?? 100)
/** A history mostly waits for its readers' timers. */
const AT_ONCE = 50

test(
  'at every idle point the trainer holds what the reference holds',
  async () => {
    const seen = {}
    for (let first = 0; first < HISTORIES; first += AT_ONCE) {
      const broker = new EmbeddedBroker(scratch())
      const played = await Promise.allSettled(
        Array.from({ length: AT_ONCE }, (_, i) => playHistory(broker, first + i, seen)),
      )
      await broker.close()
      for (const { reason } of played) if (reason) throw reason
    }
    for (const what of [
      'restarts',
      'judged fits',
      'other fits',
      'fits with arrivals',
      'used-up reserves',
      'full queues',
    ])
      expect(seen[what], what).toBeGreaterThan(HISTORIES / 10)
  },
  2400 * HISTORIES,
)
