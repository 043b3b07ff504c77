import { hasCode } from '../../base/errors.ts'
import type { Records } from '../broker.ts'
import { slices } from '../record-batch.ts'
import { roomFor } from '../record-layout.ts'

/** How large a batch each topic takes, as learnt from its refusals. Asking would need a right of its own. */
export class BatchLimits {
  readonly #bytes = new Map<string, number>()

  /** Sends the records in order. A batch that is refused for its size was not stored, and goes again in halves. */
  async send(topic: string, records: Records, sendBatch: (records: Records) => Promise<void>): Promise<void> {
    for (const batch of slices(records, this.#bytes.get(topic))) {
      try {
        await sendBatch(batch)
      } catch (error) {
        if (batch.length === 1 || !hasCode(error, 'too-large')) throw error
        this.#bytes.set(topic, Math.min(this.#bytes.get(topic) ?? Number.MAX_VALUE, roomFor(batch) / 2))
        await this.send(topic, batch, sendBatch)
      }
    }
  }
}
