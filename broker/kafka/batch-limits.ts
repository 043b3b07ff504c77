import { hasCode } from '../../base/errors.ts'
import type { NewRecord } from '../broker.ts'
import { slices } from '../record-batch.ts'

const sizeOf = (records: readonly NewRecord[]): number =>
  records.reduce((sum, { key, value }) => sum + (key?.length ?? 0) + (value?.length ?? 0), 0)

/** How large a batch each topic takes, as learnt from its refusals. Asking would need a right of its own. */
export class BatchLimits {
  readonly #bytes = new Map<string, number>()

  /** Sends the records in order. A batch that is refused for its size was not stored, and goes again in halves. */
  async send(
    topic: string,
    records: readonly NewRecord[],
    sendBatch: (records: readonly NewRecord[]) => Promise<void>,
  ): Promise<void> {
    for (const batch of slices(records, this.#bytes.get(topic))) {
      try {
        await sendBatch(batch)
      } catch (error) {
        if (batch.length === 1 || !hasCode(error, 'too-large')) throw error
        this.#bytes.set(topic, Math.min(this.#bytes.get(topic) ?? Number.MAX_VALUE, sizeOf(batch) / 2))
        await this.send(topic, batch, sendBatch)
      }
    }
  }
}
