import type { VNode } from 'preact'
import type { ReviewPage, ReviewStatus } from '../../api/review-responses.ts'
import { count } from '../format.ts'

export const STATUS_NAMES: Record<ReviewStatus, string> = {
  open: 'Open',
  unsure: 'Unsure',
  confirmed: 'Confirmed',
  corrected: 'Corrected',
}
const SIGNS: Record<ReviewStatus, string> = { open: '', unsure: '? ', confirmed: '✓ ', corrected: '✎ ' }

export function Status({ of }: { of: ReviewStatus }): VNode {
  return <span class={`tag ${of}`}>{SIGNS[of] + STATUS_NAMES[of]}</span>
}

export function totalOf(counts: ReviewPage['counts']): number {
  return Object.values(counts).reduce((sum, items) => sum + items, 0)
}

export function Done({ counts }: Pick<ReviewPage, 'counts'>): VNode {
  const all = totalOf(counts)
  return (
    <span class="done">
      <progress value={all - counts.open} max={all} aria-label="Reports done" />
      {`${count(all - counts.open)} of ${count(all)} done`}
    </span>
  )
}
