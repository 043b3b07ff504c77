import { hasCode } from '../../base/errors.ts'
import { count, counted } from '../../base/text/terminal.ts'
import { mixed } from '../../ml/features/digest.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { RoleContext } from '../runtime/role.ts'
import type { TrainerOptions } from '../trainer/options.ts'
import { digestOf, type WindowEntry } from '../trainer/window/entry.ts'
import type { WindowFeed } from '../trainer/window/window-feed.ts'
import { AuditThread } from './audit-thread.ts'
import { LastAudit } from './last-audit.ts'
import { publishAudit, type Row } from './publish-audit.ts'

/** The model that is active, and the classes that have a number for good. */
export interface Published {
  modelVersion: number
  classes: readonly string[]
}

/** Differs whenever an audit could: a record that is produced again may differ in a column that is no feature. */
function stateOf(entries: readonly WindowEntry[], dataset: Dataset): string {
  let places = 0
  for (const { hashLow, offset, outcome } of entries)
    places += mixed(mixed(hashLow, offset), outcome?.offset ?? -1) >>> 0
  return `${digestOf(entries)}/${places}/${dataset.classes.length}`
}

/** Audits the trainer's window, and keeps the findings topic equal to the latest audit. */
export class Auditor {
  readonly #context: RoleContext
  readonly #options: TrainerOptions
  readonly #feed: WindowFeed
  readonly #findings: LastAudit
  #state = ''
  #endedAt = Number.NEGATIVE_INFINITY

  constructor(context: RoleContext, feed: WindowFeed, options: TrainerOptions) {
    this.#context = context
    this.#options = options
    this.#feed = feed
    this.#findings = new LastAudit(context)
  }

  /** A `final` audit does not wait for the interval. */
  isDue(final: boolean): boolean {
    const { auditIntervalMs } = this.#options
    return auditIntervalMs !== undefined && (final || performance.now() - this.#endedAt >= auditIntervalMs)
  }

  /** Does nothing if the window is as the last audit found it. It must not overlap a refit, which also packs the window. */
  async audit(published: Published, signal: AbortSignal): Promise<void> {
    const { learner } = this.#options
    const dataset = learner.dataset.isAuto ? learner.dataset.withClasses(published.classes) : learner.dataset
    const state = stateOf(this.#feed.window.labelled(), dataset)
    if (state === this.#state) return
    try {
      await this.#audit(dataset, published.modelVersion, signal)
    } catch (error) {
      if (signal.aborted) return
      if (!hasCode(error, 'too-few-labels', 'bad-model', 'denied')) throw error
      this.#context.log.warn(`The window was not audited. ${error.message}`)
    }
    this.#state = state
    this.#endedAt = performance.now()
  }

  async #audit(dataset: Dataset, modelVersion: number, signal: AbortSignal): Promise<void> {
    const { learner, besideScorer = false } = this.#options
    const { window, reader } = this.#feed
    const findings = this.#findings
    // A label that no model has yet has no number, and waits for the model that gives it one.
    const rows = window.labelled().flatMap((entry): Row[] => {
      const label = typeof entry.label === 'number' ? entry.label : dataset.labelOf(entry.label)
      return label === null ? [] : [{ entry, outcome: entry.outcome, label }]
    })
    const entries = rows.map(({ entry }) => entry)
    const labels = Uint16Array.from(rows, ({ label }) => label)
    const examples = { ...(await window.pack(entries, labels)), classes: dataset.classes }
    await findings.refresh()
    if (findings.denial) return

    const thread = new AuditThread({ recipe: learner.recipe, examples, besideScorer }, signal)
    try {
      const predictions = await thread.predictions()
      const audit = { rows, predictions, dataset, modelVersion, thread }
      await publishAudit(audit, { context: this.#context, reader, findings, signal })
      const disagreements = rows.filter(({ label }, row) => label !== predictions[row]).length
      this.#context.log.info(
        { audited: rows.length, disagreements },
        `Audited ${counted(rows.length, 'labelled report')}, and disagreed with ${count(disagreements)}.`,
      )
    } finally {
      await thread.close()
    }
  }
}
