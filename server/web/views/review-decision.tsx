import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ReviewItem } from '../../api/responses.ts'
import { post } from '../api.ts'
import { useAction } from '../hooks.ts'
import { classOptions, Select } from '../parts/controls.tsx'
import { Problem } from '../parts/layout.tsx'
import type { Classes } from '../parts/marks.tsx'

const STATUS_NAMES = { open: 'Open', confirmed: '✓ Confirmed', corrected: '✎ Corrected' }

export function Status({ of: { status } }: { of: ReviewItem }): VNode {
  return <span class={`tag ${status}`}>{STATUS_NAMES[status]}</span>
}

interface DecisionProps {
  item: ReviewItem
  classes: Classes
  onDecided(item: ReviewItem): void
  onNext: (() => void) | undefined
}

export function Decision({ item, classes, onDecided, onNext }: DecisionProps): VNode {
  const { busy, error, run } = useAction()
  const [done, setDone] = useState<{ id: string; message: string }>()
  const { id, prediction, label, recorded, disputed: other } = item
  // An outcome may have turned an agreement into a disagreement, and then it is the first record that agrees.
  const recordAgrees = item.status === 'corrected' && label === other
  const publish = (to: number): void =>
    run(async () => {
      const results = label === to ? item.results : to === other && !recordAgrees ? recorded : classes[to]
      await post('v1/outcomes', { id, results })
      const status = to === (recordAgrees ? prediction : other) ? 'confirmed' : 'corrected'
      setDone({ id, message: `Published as ${results}.` })
      onDecided({ ...item, results, label: to, status })
    })
  return (
    <div class="sheet-foot">
      <Problem message={error} />
      <p class="note" role="status">
        <Status of={item} />{' '}
        {done?.id === id
          ? done.message
          : 'Your answer is published as an outcome, and the model learns from it.'}
      </p>
      <div class="buttons">
        <button type="button" aria-disabled={busy} onClick={() => publish(other)}>
          Confirm {classes[other]}
        </button>
        <button type="button" aria-disabled={busy} onClick={() => publish(prediction)}>
          Correct to {classes[prediction]}
        </button>
        {classes.length > 2 && (
          <Select
            name="Correct to another class"
            value=""
            options={[['', 'Another class…'], ...classOptions(classes)]}
            onChange={(to) => to !== '' && publish(Number(to))}
          />
        )}
        <button type="button" class="quiet" aria-disabled={!onNext} onClick={onNext}>
          Next →
        </button>
      </div>
    </div>
  )
}
