import { useEffect, useState } from 'preact/hooks'
import { type ApiError, get } from './api.ts'

export interface Fetched<T> {
  /** The last good answer. It stays through a failure, and while another path is loading. */
  data?: T
  error?: ApiError
  reload(): void
}

/** Fetches `path`, and again `everyMs` after each answer for as long as the page is in sight. */
export function useFetched<T>(path: string, everyMs?: number): Fetched<T> {
  const [state, setState] = useState<Omit<Fetched<T>, 'reload'>>({})
  const [round, setRound] = useState(0)
  useEffect(() => {
    let stopped = false
    let timer: number | undefined
    const load = async (wanted: boolean): Promise<void> => {
      try {
        const data = wanted ? await get<T>(path) : undefined
        if (data && !stopped) setState({ data })
      } catch (error) {
        if (!stopped) setState(({ data }) => ({ data, error: error as ApiError }))
      }
      if (!stopped && everyMs) timer = setTimeout(() => load(!document.hidden), everyMs)
    }
    void load(true)
    return () => {
      stopped = true
      clearTimeout(timer)
    }
  }, [path, everyMs, round])
  return { ...state, reload: () => setRound((before) => before + 1) }
}

export interface Action {
  busy: boolean
  /** Why the last attempt failed. */
  error: string | undefined
  /** Does nothing while an earlier one is under way. */
  run(work: () => Promise<void>): void
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false, error: undefined })
  const run = (work: () => Promise<void>): void => {
    if (state.busy) return
    setState({ busy: true, error: undefined })
    work().then(
      () => setState({ busy: false, error: undefined }),
      (error: Error) => setState({ busy: false, error: error.message }),
    )
  }
  return { ...state, run }
}
