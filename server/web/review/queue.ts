// Working through the list: decide, go on to the next item, and undo.
import { useState } from 'preact/hooks'
import type { DecisionKind, ReviewDetail, ReviewPage } from '../../api/review-responses.ts'
import { type Params, setParams } from '../address.ts'
import { ApiError, get, post, withQuery } from '../api.ts'
import { useAction } from '../hooks.ts'

export interface Choice {
  decision: DecisionKind
  results?: string | null
  note?: string | null
}

export interface Queue {
  busy: boolean
  error: string | undefined
  /** What was last done. */
  message: string | undefined
  /** Rises whenever an item that is open may have changed. */
  round: number
  decide(item: ReviewDetail, choice: Choice): void
  skip(id: string): void
  undo: (() => void) | undefined
}

const DONE: Record<DecisionKind, string> = {
  confirm: 'Confirmed as',
  correct: 'Corrected to',
  unsure: 'Unsure, left as',
  reopen: 'Reopened as',
}

export function itemPath(id: string): string {
  return `v1/review/${encodeURIComponent(id)}`
}

/** The decision that puts an item back as it was. */
function restoring({ status, results, source, note }: ReviewDetail): Choice {
  if (status === 'open') return { decision: 'reopen' }
  if (status === 'unsure') return { decision: 'unsure', note }
  return { decision: results === source ? 'confirm' : 'correct', results, note }
}

export function useQueue(filters: Params, reviewer: string | null, onChanged: () => void): Queue {
  const { busy, error, run } = useAction()
  const [undoable, setUndoable] = useState<{ before: ReviewDetail; revision: number }[]>([])
  const [message, setMessage] = useState<string>()
  const [round, setRound] = useState(0)

  async function send(id: string, revision: number, choice: Choice): Promise<ReviewDetail> {
    setMessage(undefined)
    try {
      return await post<ReviewDetail>(itemPath(id), { ...choice, reviewer, revision })
    } catch (error) {
      if (error instanceof ApiError && error.status === 409) setRound((before) => before + 1)
      throw error
    } finally {
      onChanged()
    }
  }

  /** Asked afresh, so that it passes over what colleagues have decided meanwhile. At the end it starts again. */
  async function nextAfter(id: string): Promise<string | undefined> {
    for (const after of [id, undefined]) {
      const query = { ...filters, status: filters.status || 'open', after, limit: 1 }
      const [next] = (await get<ReviewPage>(withQuery('v1/review', query))).items
      if (next && next.id !== id) return next.id
    }
    return undefined
  }

  function decide(before: ReviewDetail, choice: Choice): void {
    run(async () => {
      const { id, name, results, revision } = await send(before.id, before.revision, choice)
      const done = `${name || id}: ${DONE[choice.decision]} ${results}.`
      setUndoable((all) => [...all, { before, revision }])
      if (choice.decision === 'reopen') {
        setRound((was) => was + 1)
        return setMessage(done)
      }
      const next = await nextAfter(id)
      setMessage(next === undefined ? `${done} That was the last.` : done)
      setParams({ item: next })
    })
  }

  function undo(): void {
    run(async () => {
      const { before, revision } = undoable[undoable.length - 1]
      const rest = undoable.slice(0, -1)
      setUndoable(rest)
      try {
        const after = await send(before.id, revision, restoring(before))
        // An earlier decision of ours on the same item can now be undone in its turn.
        const isEarlier = (each: (typeof rest)[number]): boolean =>
          each.before.id === before.id && each.revision === before.revision
        setUndoable(rest.map((each) => (isEarlier(each) ? { ...each, revision: after.revision } : each)))
        setMessage(`${before.name || before.id}: Undone.`)
        setRound((was) => was + 1)
      } finally {
        setParams({ item: before.id })
      }
    })
  }

  const skip = (id: string): void => run(async () => setParams({ item: await nextAfter(id) }))
  return { busy, error, message, round, decide, skip, undo: undoable.length > 0 ? undo : undefined }
}
