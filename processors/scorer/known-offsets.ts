import { StreamscoreError } from '../../base/errors.ts'
import type { Broker, OfTopic, Place } from '../../broker/broker.ts'

const REFRESH_MS = 5000

/**
 * Offsets that the group is known to have reached. They cannot be reset while it has members, so a lower one means
 * that its coordinator has lost commits, and going on from there would score records twice.
 */
export class KnownOffsets {
  readonly #broker: Broker
  readonly #group: string
  readonly #offsets = new Map<string, number>()
  #wentBackAt = Number.NEGATIVE_INFINITY
  #refreshedAt = Number.NEGATIVE_INFINITY

  constructor(broker: Broker, group: string) {
    this.#broker = broker
    this.#group = group
  }

  /** Whether a check has lately failed. */
  get haveGoneBack(): boolean {
    return performance.now() - this.#wentBackAt < REFRESH_MS
  }

  /** A topic that has no id could be a new one of the same name, so nothing is known of it. */
  note({ topicId, partition }: Place & OfTopic, offset: number): void {
    const key = `${topicId}/${partition}`
    if (topicId) this.#offsets.set(key, Math.max(offset, this.#offsets.get(key) ?? 0))
  }

  /** Now and then, learns how far the other scorers' partitions are, since they may become ours. */
  refresh({ topic, topicId }: Place & OfTopic): void {
    if (!topicId || performance.now() - this.#refreshedAt < REFRESH_MS) return
    this.#refreshedAt = performance.now()
    this.#broker.committed(this.#group, topic).then(
      (offsets) => {
        for (const [partition, offset] of offsets) this.note({ topic, topicId, partition }, offset)
      },
      () => {},
    )
  }

  /** Gives a check of the offset that the group has for a partition. Call it before asking for that offset. */
  checkFor({ topic, topicId, partition }: Place & OfTopic): (stored: number | undefined) => void {
    const known = this.#offsets.get(`${topicId}/${partition}`) ?? 0
    return (stored = 0) => {
      if (stored >= known) return
      this.#wentBackAt = performance.now()
      const problem = `Group ${this.#group} has gone back to offset ${stored} of ${topic} partition ${partition}, from ${known}, so scoring waits.`
      const advice =
        "Restart the broker that is the group's coordinator. To score those records again, restart this scorer."
      throw new StreamscoreError('unavailable', `${problem} ${advice}`)
    }
  }
}
