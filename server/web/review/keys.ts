import { useLayoutEffect } from 'preact/hooks'

/** Single keys, which do nothing while text is being typed. A key that is held down acts once. */
export function useKeys(actions: Record<string, (() => void) | false | undefined>): void {
  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const isTyping = (event.target as Element).matches('textarea, select, input:not([type=radio])')
      if (isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return
      const action = actions[event.key.toLowerCase()]
      if (!action) return
      event.preventDefault()
      action()
    }
    addEventListener('keydown', onKey)
    return () => removeEventListener('keydown', onKey)
  })
}
