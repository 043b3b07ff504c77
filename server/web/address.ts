// What follows # in the address, as in #review?status=open. So each view, filter and item has a link, and Back works.
import { useEffect, useState } from 'preact/hooks'
import { withQuery } from './api.ts'

export type Params = Record<string, string | undefined>

export interface Address {
  view: string
  params: Params
}

function addressNow(): Address {
  const [, view, query] = /^#?([^?]*)\??(.*)$/.exec(location.hash) as RegExpExecArray
  return { view, params: Object.fromEntries(new URLSearchParams(query)) }
}

export function linkTo(view: string, params: Params): string {
  return `#${withQuery(view, params).replace(/\?$/, '')}`
}

/** Changes some parameters of the view. Only a step that Back should undo is `pushed`. */
export function setParams(change: Params, { pushed = false } = {}): void {
  const { view, params } = addressNow()
  history[pushed ? 'pushState' : 'replaceState'](null, '', linkTo(view, { ...params, ...change }))
  dispatchEvent(new Event('hashchange'))
}

export function useAddress(): Address {
  const [address, setAddress] = useState(addressNow)
  useEffect(() => {
    const update = (): void => setAddress(addressNow())
    addEventListener('hashchange', update)
    update()
    return () => removeEventListener('hashchange', update)
  }, [])
  return address
}
