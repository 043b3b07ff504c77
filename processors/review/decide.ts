// Whether a reviewer's request can be granted, and what it then writes.
import { StreamscoreError } from '../../base/errors.ts'
import { listOf } from '../../base/text/list.ts'
import { oneLine } from '../../base/text/terminal.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { DecisionKind, Draft } from './decisions.ts'
import type { Item } from './item.ts'
import { withoutRepeats } from './source-results.ts'

export interface DecisionRequest {
  decision: DecisionKind
  /** What a correction corrects to. Left out, it is the predicted class. */
  results?: string | null | undefined
  reviewer: string
  note?: string | undefined
  /** The item's, as the reviewer saw it. */
  revision: number
}

const DONE: Record<DecisionKind, string> = {
  confirm: 'confirmed it',
  correct: 'corrected it',
  unsure: 'marked it as unsure',
  reopen: 'reopened it',
}

function refuse(message: string): never {
  throw new StreamscoreError('bad-input', message)
}

export function checkRevision({ decisions }: Item, revision: number): void {
  if (revision === decisions.length) return
  const last = decisions.at(-1)
  const cause =
    last && revision < decisions.length
      ? `${last.reviewer} ${DONE[last.decision]} while you had this report open.`
      : `This report is at revision ${decisions.length}, and not ${revision}.`
  throw new StreamscoreError('conflict', `${cause} Your decision was not saved. Look again before deciding.`)
}

function correctedTo({ source, finding }: Item, wanted: string | null | undefined, dataset: Dataset): string {
  const results = wanted?.trim() ?? dataset.classes[finding.prediction] ?? ''
  const label = dataset.labelOf(results)
  if (label === null)
    refuse(`"${oneLine(results, 60)}" is none of the classes, ${listOf(dataset.classes, 'or')}.`)
  if (dataset.readLabel(source) === null)
    refuse('The result has been withdrawn, so there is none to correct.')
  if (label === dataset.labelOf(source))
    refuse(`The report is already recorded as ${source}. Confirm it, or correct it to another class.`)
  return results
}

export function draftOf(item: Item, request: DecisionRequest, dataset: Dataset, now: number): Draft {
  const { decision, reviewer, note = '', revision } = request
  const { id, source, finding } = item
  checkRevision(item, revision)
  if (decision === 'reopen' && item.status === 'open') refuse('The report is open already.')
  const results = decision === 'correct' ? correctedTo(item, request.results, dataset) : source
  if (
    decision === 'confirm' &&
    request.results &&
    dataset.labelOf(request.results) !== dataset.labelOf(source)
  )
    refuse(`To confirm is to keep ${source}. Send "correct" to change it.`)
  return {
    id,
    revision: revision + 1,
    decision,
    reviewer,
    note,
    at: now,
    source,
    results,
    finding: { ...finding, results: withoutRepeats(finding.results) },
    outcome: results === item.results ? undefined : { id, results },
  }
}
