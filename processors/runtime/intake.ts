import type { Counter } from '@opentelemetry/api'
import { counter, topicLabel } from '../../base/telemetry/instruments.ts'
import { counted } from '../../base/text/terminal.ts'
import type { Batch } from '../../broker/broker.ts'
import { fieldList, quoted } from '../../schemas/dataset/absence.ts'
import type { Absence } from '../../schemas/dataset/mapping.ts'
import { OpenTransactions } from './open-transactions.ts'
import type { RoleContext } from './role.ts'
import { EVENT_MS } from './troubles.ts'

/** A few reports with no text are normal. This many in a row mean that the mapping is wrong. */
const NO_TEXT_IN_A_ROW = 50

/** Counts what a role reads, and reports what it could not read or had to wait for. */
export class Intake {
  readonly #context: RoleContext
  readonly #consumed: Counter = counter('messaging.client.consumed.messages')
  readonly #lost: Counter = counter('streamscore.lost_records')
  readonly #noText: Counter = counter('streamscore.missing_text')
  readonly #open = new OpenTransactions()
  #warnedOfText = false
  #noTextInARow = 0

  constructor(context: RoleContext, topics: readonly string[]) {
    this.#context = context
    const { role } = context
    // A series that first appears above 0 shows no increase, and so would raise no alert.
    for (const topic of topics) this.#lost.add(0, { role, topic })
    if (topics.includes(context.topics.inspections)) this.#noText.add(0, { role })
  }

  /** For every batch that arrives, even an empty one. */
  heard(batch: Batch<unknown>): void {
    const { troubles } = this.#context.health
    const block = this.#open.check(batch)
    if (block) troubles.note('blocked', block, 2000)
    if (!batch.replaced) return
    const message = `${batch.topic} was deleted and created again. Whatever had not been read of the old topic is gone, and the new one is read from its start.`
    troubles.note('replaced', message, EVENT_MS)
  }

  /** For each batch that is used. `passedOver` more records were read, and have been left out of it. */
  took({ topic, partition, from, records, lost }: Batch<{ length: number }>, passedOver = 0): void {
    const { role, log, health } = this.#context
    const read = records.length + passedOver
    if (read > 0) this.#consumed.add(read, { role, ...topicLabel(topic) })
    if (lost === 0) return
    this.#lost.add(lost, { role, topic })
    const message = `Retention removed ${counted(lost, 'record')} from ${topic} partition ${partition}, from offset ${from}, before they were read.`
    log.error({ topic, partition, offset: from, lost }, message)
    health.troubles.show('lost', message, EVENT_MS)
  }

  /** For each report that is mapped, with what it had no field for. */
  mapped(absence: Absence): void {
    this.#noTextInARow = absence.text ? this.#noTextInARow + 1 : 0
    if (!absence.text) return
    const { role, log, health, topics } = this.#context
    this.#noText.add(1, { role })
    const isRun = this.#noTextInARow % NO_TEXT_IN_A_ROW === 0
    if (this.#warnedOfText && !isRun) return
    const message = `A record of ${topics.inspections} has no field called ${quoted(absence.columns)}, so its text is empty. Its fields are: ${fieldList(absence)}.`
    if (isRun) health.troubles.show('no-text', message, 60_000)
    if (!this.#warnedOfText)
      log.warn({ cause: 'no-text' }, `${message} Further ones are counted in streamscore_missing_text_total.`)
    this.#warnedOfText = true
  }
}
