// Who is deciding: the token says, or else the page asks once.
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Caller } from '../../api/review-responses.ts'
import { signOut } from '../api.ts'
import { useFetched } from '../hooks.ts'

const NAME_KEY = 'streamscore-reviewer'

export interface Reviewer {
  /** Undefined until the server has said. */
  caller: Caller | undefined
  name: string | null
  setName(name: string | null): void
}

export function useReviewer(): Reviewer {
  const { data: caller } = useFetched<Caller>('v1/me', 30_000)
  const [typed, setTyped] = useState(() => localStorage.getItem(NAME_KEY))
  const setName = (name: string | null): void => {
    if (name) localStorage.setItem(NAME_KEY, name)
    else localStorage.removeItem(NAME_KEY)
    setTyped(name)
  }
  return { caller, name: caller?.name ?? typed, setName }
}

export function AskName({ reviewer }: { reviewer: Reviewer }): VNode {
  const [name, setName] = useState('')
  const submit = (event: Event): void => {
    event.preventDefault()
    reviewer.setName(name.trim())
  }
  return (
    <form class="buttons" onSubmit={submit}>
      <label for="reviewer-name">Your name, to go with your decisions</label>
      <input
        id="reviewer-name"
        required
        maxLength={100}
        pattern=".*\S.*"
        autoComplete="name"
        value={name}
        onInput={({ currentTarget }) => setName(currentTarget.value)}
      />
      <button type="submit" class="primary">
        Start reviewing
      </button>
    </form>
  )
}

export function WhoAmI({ reviewer: { caller, name, setName } }: { reviewer: Reviewer }): VNode | null {
  if (!caller || !name) return null
  return (
    <span class="note who">
      {caller.role === 'viewer' ? 'Viewing' : 'Reviewing'} as <b>{name}</b>{' '}
      <button type="button" class="link" onClick={caller.name ? signOut : () => setName(null)}>
        {caller.name ? 'Sign out' : 'Change'}
      </button>
    </span>
  )
}
