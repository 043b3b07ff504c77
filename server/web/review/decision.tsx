import type { ComponentChildren, VNode } from 'preact'
import { useRef, useState } from 'preact/hooks'
import type { DecisionKind, ReviewDetail } from '../../api/review-responses.ts'
import { classOptions, Select } from '../parts/controls.tsx'
import type { Classes } from '../parts/marks.tsx'
import { useKeys } from './keys.ts'
import type { Queue } from './queue.ts'

interface KeyedProps {
  shortcut: string
  busy: boolean
  onPress(): void
  children: ComponentChildren
}

/** A button that a single key presses too. */
export function Keyed({ shortcut, busy, onPress, children }: KeyedProps): VNode {
  useKeys({ [shortcut.toLowerCase()]: onPress })
  return (
    <button type="button" aria-keyshortcuts={shortcut} aria-disabled={busy} onClick={onPress}>
      {children} <kbd>{shortcut}</kbd>
    </button>
  )
}

interface DecisionProps {
  item: ReviewDetail
  classes: Classes
  queue: Queue
}

export function Decision({ item, classes, queue }: DecisionProps): VNode {
  const [note, setNote] = useState('')
  const [other, setOther] = useState('')
  const box = useRef<HTMLTextAreaElement>(null)
  const { busy } = queue
  const { source, status, prediction, disputed } = item
  useKeys({ n: () => box.current?.focus() })
  // Where the source has come round to the model, what is left to correct to is the class that it first gave.
  const sourceAgrees = item.results === source && item.label === prediction
  const target = classes[other === '' ? (sourceAgrees ? disputed : prediction) : Number(other)]
  const decide = (decision: DecisionKind) => (): void =>
    queue.decide(item, { decision, note, results: decision === 'correct' ? target : undefined })
  const leaveBox = (event: KeyboardEvent): void => {
    if (event.isComposing || (event.key !== 'Escape' && (event.key !== 'Enter' || event.shiftKey))) return
    event.preventDefault()
    box.current?.blur()
  }
  return (
    <>
      <textarea
        ref={box}
        rows={1}
        maxLength={2000}
        aria-label="Note"
        aria-keyshortcuts="N"
        placeholder="A note, if you like: N to write, Enter to finish"
        value={note}
        onInput={({ currentTarget }) => setNote(currentTarget.value)}
        onKeyDown={leaveBox}
      />
      <div class="buttons">
        <Keyed shortcut="C" busy={busy} onPress={decide('confirm')}>
          Confirm {source ?? 'no result'}
        </Keyed>
        <Keyed shortcut="X" busy={busy} onPress={decide('correct')}>
          Correct to {target}
        </Keyed>
        {classes.length > 2 && (
          <Select
            name="Correct to another class"
            value={other}
            options={[['', 'Another class…'], ...classOptions(classes)]}
            onChange={setOther}
          />
        )}
        <Keyed shortcut="U" busy={busy} onPress={decide('unsure')}>
          Unsure
        </Keyed>
        {status !== 'open' && (
          <Keyed shortcut="R" busy={busy} onPress={decide('reopen')}>
            Reopen
          </Keyed>
        )}
      </div>
    </>
  )
}
