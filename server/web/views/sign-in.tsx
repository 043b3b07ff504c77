import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { request, storeToken } from '../api.ts'
import { useAction } from '../hooks.ts'
import { Card, Problem } from '../parts/layout.tsx'

export function SignIn({ onToken }: { onToken(): void }): VNode {
  const [token, setToken] = useState('')
  const { error, run } = useAction()
  const submit = (event: Event): void => {
    event.preventDefault()
    run(async () => {
      storeToken(token.trim())
      await request('v1/models')
      onToken()
    })
  }
  return (
    <div class="sign-in">
      <Card
        title="This server needs a token"
        note="It is your own, or the one that the server was started with. Only this tab keeps it."
      >
        <form class="card-body stack" onSubmit={submit}>
          <label class="field">
            Token
            <input
              type="password"
              autoComplete="current-password"
              required
              pattern="\s*[!-~]+\s*"
              value={token}
              onInput={({ currentTarget }) => setToken(currentTarget.value)}
            />
          </label>
          <Problem message={error} />
          <button type="submit" class="primary">
            Sign in
          </button>
        </form>
      </Card>
    </div>
  )
}
