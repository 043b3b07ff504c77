import { randomUUID } from 'node:crypto'
import { StreamscoreError } from '../../base/errors.ts'
import { retrying, sleep } from '../../base/waiting.ts'
import type { Write } from '../../broker/broker.ts'
import { byPartition } from '../../broker/partitioner.ts'
import { originHeaders } from '../../schemas/codec/outcome-origin.ts'
import type { Outcome } from '../../schemas/records.ts'
import type { RoleContext } from '../runtime/role.ts'
import type { Evidence, Finding } from './finding.ts'
import { isFinding, packed } from './findings.ts'
import { ReviewTopic, storedRecord } from './review-topic.ts'

export const DECISION_KINDS = ['confirm', 'correct', 'unsure', 'reopen'] as const
export type DecisionKind = (typeof DECISION_KINDS)[number]

export interface Decision {
  id: string
  /** 1 for a report's first decision, and so on. */
  revision: number
  decision: DecisionKind
  reviewer: string
  note: string
  at: number
  /** The source's result at the time, and the one that the decision leaves standing. Only a correction's differ. */
  source: string | null
  results: string | null
  /** What the reviewer saw, so that the item outlasts the audit, the model and the record that it came from. */
  finding: Finding
  /** Tells a writer whose commit went unanswered whether this is its decision. */
  writeId: string
}

interface StoredDecision extends Decision {
  evidence?: Evidence
}

export interface Draft extends Omit<StoredDecision, 'writeId'> {
  /** What to publish with it, if it changes the result that stands. */
  outcome: Outcome | undefined
}

const PATIENCE_MS = 30_000

/** Every reviewer's decision. Each has a key of its own, so compaction keeps them all for good. */
export class Decisions extends ReviewTopic<StoredDecision> {
  /** Oldest first. */
  readonly byId = new Map<string, Decision[]>()
  /** The id of each decision, in the order that they were read. */
  readonly order: string[] = []
  /** Of each report's latest decision. */
  readonly evidence = new Map<string, Buffer | undefined>()
  readonly reviewers = new Set<string>()
  #turn: Promise<unknown> = Promise.resolve()

  constructor(context: RoleContext) {
    super(context, context.topics.decisions)
  }

  /** The corrections that have not been taken back. */
  corrections(): Decision[] {
    const latest = [...this.byId.values()].map((all) => all[all.length - 1])
    return latest.filter(({ decision }) => decision === 'correct')
  }

  /**
   * Writes a decision and its outcome, both or neither. `draft` is called once every earlier decision has been read.
   *
   * All writers share one transactional id. Taking it over fences the others and settles their last transaction,
   * so what is read next is the latest, and stays so until our commit succeeds or is itself fenced.
   */
  add(draft: () => Draft, encode: (outcome: Outcome) => Buffer): Promise<void> {
    const writeId = randomUUID()
    let written: Draft | undefined
    const isRead = (): boolean =>
      !!written && !!this.byId.get(written.id)?.some((each) => each.writeId === writeId)
    const attempt = async (): Promise<void> => {
      const transactor = await this.context.broker.transactor(`${this.topic}-writer`)
      await this.refresh()
      if (this.denial) throw new StreamscoreError('denied', this.denial.message)
      if (isRead()) return
      written = draft()
      await transactor.commit(await this.#writesOf(written, writeId, encode))
      // Kafka shows a transaction a moment after it confirms it.
      for (let looks = 0; looks < 500 && !(await this.refresh().then(isRead)); looks++) await sleep(10)
    }
    // In turn, or the requests of one process would fence each other.
    const done = this.#turn.then(() => retrying(PATIENCE_MS, attempt))
    this.#turn = done.catch(() => {})
    return done
  }

  async #writesOf(
    { outcome, ...decision }: Draft,
    writeId: string,
    encode: (outcome: Outcome) => Buffer,
  ): Promise<Write[]> {
    const { broker, topics } = this.context
    const record = storedRecord(`${decision.id}/${decision.revision}`, { ...decision, writeId })
    const own = { topic: this.topic, partition: 0, records: [record] }
    if (!outcome) return [own]
    const published = {
      key: Buffer.from(outcome.id),
      value: encode(outcome),
      headers: originHeaders('decision'),
    }
    const [[partition, records]] = byPartition([published], await broker.partitions(topics.outcomes))
    return [own, { topic: topics.outcomes, partition, records }]
  }

  protected isValue({ id, decision, reviewer, finding }: Record<string, unknown>): boolean {
    const isKind = DECISION_KINDS.includes(decision as DecisionKind)
    const isJudged = isFinding(finding) && (finding as Finding).judged !== undefined
    return typeof id === 'string' && typeof reviewer === 'string' && isKind && isJudged
  }

  protected forget(): void {
    // Each is named once more, so that a list that has its decisions drops them.
    for (const id of this.byId.keys()) this.order.push(id)
    for (const held of [this.byId, this.evidence, this.reviewers]) held.clear()
  }

  protected take(stored: StoredDecision | null): void {
    if (!stored) return
    const { evidence, ...decision } = stored
    this.byId.set(decision.id, [...(this.byId.get(decision.id) ?? []), decision])
    if (this.context.role === 'serve') this.evidence.set(decision.id, packed(evidence))
    this.order.push(decision.id)
    this.reviewers.add(decision.reviewer)
  }
}
